// Marks and circles, as paths on a canvas. Positions are in pixels unless they are called places.

const DEGREES = 180 / Math.PI;

function traceDot(pen, x, y, size) {
  pen.moveTo(x + size, y);
  pen.arc(x, y, size, 0, 2 * Math.PI);
}

function traceCross(pen, x, y, size) {
  traceLine(pen, [[x - size, y - size], [x + size, y + size]]);
  traceLine(pen, [[x - size, y + size], [x + size, y - size]]);
}

function traceCenter(pen, x, y, size, isRequired) {
  const corners = isRequired ? [[0, -1], [1, 0], [0, 1], [-1, 0]] : [[0, -1.1], [1, 0.7], [-1, 0.7]];
  traceLine(pen, corners.map(([across, down]) => [x + size * across, y + size * down]));
  pen.closePath();
}

function traceLine(pen, positions) {
  positions.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

// The eastern half of a circle on the globe, from north to south, as [latitude, degrees east of
// the centre]. Where the circle holds a pole, that end is 180° east.
function halfCircle(latitude, angle, steps) {
  const [sine, cosine] = [Math.sin(latitude / DEGREES), Math.cos(latitude / DEGREES)];
  angle = Math.min(angle, Math.PI);
  return Array.from({ length: steps + 1 }, (_, step) => {
    const bearing = (Math.PI * step) / steps;
    const north = Math.sin(angle) * Math.cos(bearing);
    const east = Math.sin(angle) * Math.sin(bearing);
    const outward = Math.cos(angle) * cosine - north * sine;
    const up = Math.cos(angle) * sine + north * cosine;
    return [Math.atan2(up, Math.hypot(outward, east)) * DEGREES, Math.atan2(east, outward) * DEGREES];
  });
}

// A circle on the globe as places: the lines of its `rim`, and the ring round its `area`.
function circleOnGlobe([latitude, longitude], angle, steps) {
  const half = halfCircle(latitude, angle, steps);
  const reach = angle * DEGREES;
  const north = latitude + reach > 90 ? [[90, 180]] : [];
  const south = latitude - reach < -90 ? [[-90, 180]] : [];
  const side = (places, sign) => places.map(([up, east]) => [up, longitude + sign * east]);
  const edge = [...north, ...half, ...south];
  return { rim: [side(half, 1), side(half, -1)], area: [...side(edge, 1), ...side(edge, -1).reverse()] };
}

// The angle between two places, in radians.
function angleBetween(one, other) {
  return L.CRS.Earth.distance(L.latLng(one), L.latLng(other)) / L.CRS.Earth.R;
}

// Entry `index` of a flat list of latitudes and longitudes.
function placeAt(flat, index) {
  return [flat[2 * index], flat[2 * index + 1]];
}

function placesIn(flat) {
  return Array.from({ length: flat.length / 2 }, (_, index) => placeAt(flat, index));
}
