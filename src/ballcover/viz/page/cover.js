// Paints a plan on one canvas. With an element for each point, a browser would freeze long before
// 100,000 of them.

const PICK_PIXELS = 9;
// With more marks than this on view, each is a speck.
const MANY_POINTS = 6000;
const MOST_NAMED = 200;

// A flat list of places, as pixels at zoom 0.
class Positions {
  constructor(map, flat) {
    this.length = flat.length / 2;
    this.xs = new Float64Array(this.length);
    this.ys = new Float64Array(this.length);
    for (let row = 0; row < this.length; row++) {
      ({ x: this.xs[row], y: this.ys[row] } = map.project(placeAt(flat, row), 0));
    }
  }

  // [row, x, y] for those in `view`, and only the first in each pixel.
  within({ scale, origin, size }, wanted = () => true) {
    const found = [];
    const taken = new Uint8Array(size.x * size.y);
    for (let row = 0; row < this.length; row++) {
      const x = this.xs[row] * scale - origin.x;
      const y = this.ys[row] * scale - origin.y;
      if (x < 0 || x >= size.x || y < 0 || y >= size.y || !wanted(row)) continue;
      const pixel = Math.floor(y) * size.x + Math.floor(x);
      if (!taken[pixel]) found.push([row, x, y]);
      taken[pixel] = 1;
    }
    return found;
  }

  // The row nearest to a place, or -1 if none is close on the screen.
  nearest(map, place) {
    const { x, y } = map.project(place, 0);
    let best = -1;
    let least = (PICK_PIXELS / 2 ** map.getZoom()) ** 2;
    for (let row = 0; row < this.length; row++) {
      const squared = (this.xs[row] - x) ** 2 + (this.ys[row] - y) ** 2;
      if (squared < least) [best, least] = [row, squared];
    }
    return best;
  }
}

// Leaflet's canvas renderer keeps the canvas in place through pans and zooms.
const CoverLayer = L.Canvas.extend({
  initialize(map, data) {
    L.Canvas.prototype.initialize.call(this, { pane: "cover", padding: 0.15 });
    this.data = data;
    this.points = new Positions(map, data.points);
    this.candidates = new Positions(map, data.candidates);
    this.heaviest = data.weights?.reduce((most, weight) => Math.max(most, weight), 0) || 1;
    this.hidden = new Set();
  },

  show(plan) {
    this.plan = plan;
    this.centers = new Positions(this._map, this.data.kind === "diameters" ? [] : plan.centers);
    this.select(-1);
  },

  select(cluster) {
    this.selected = cluster;
    this.paint();
  },

  colourOf(cluster) {
    return this.data.palette[this.plan.shades[cluster]];
  },

  // The lines of a cluster's shape, and the ring round its area, as places.
  shapeOf(cluster, steps) {
    const { plan } = this;
    if (plan.angles) return circleOnGlobe(placeAt(plan.centers, cluster), plan.angles[cluster], steps);
    const rim = plan.shapes[cluster].map(placesIn);
    return { rim, area: this.data.kind === "diameters" ? [] : (rim[0] ?? []) };
  },

  // The renderer calls this whenever the canvas has moved.
  _updatePaths() {
    if (!this._postponeUpdatePaths) this.paint();
  },

  paint() {
    if (!this.plan) return;
    const { _map: map, _ctx: pen, _bounds: bounds } = this;
    const origin = bounds.min.add(map.getPixelOrigin());
    const view = { scale: 2 ** map.getZoom(), origin, size: bounds.getSize() };
    const shown = (layer) => !this.hidden.has(layer);
    pen.save();
    pen.translate(bounds.min.x, bounds.min.y);
    pen.clearRect(0, 0, view.size.x, view.size.y);
    pen.lineJoin = "round";
    const centers = this.centers.within(view, (c) => shown(this.plan.required[c] ? "required" : "centers"));
    if (shown("shapes")) this.paintShapes(pen, view, centers.length);
    if (shown("candidates")) this.paintCandidates(pen, view);
    this.paintPoints(pen, view, (row) => shown(this.plan.labels[row] < 0 ? "leftOut" : "points"));
    const size = Math.max(1.5, Math.min(7.5, 75 / Math.sqrt(centers.length)));
    this.paintCenters(pen, centers, size);
    if (centers.length <= MOST_NAMED) this.paintNames(pen, centers, size);
    pen.restore();
  },

  paintShapes(pen, view, crowd) {
    const { _map: map, plan, data } = this;
    const world = data.onEarth ? 256 * view.scale : 0;
    pen.setLineDash(data.kind === "outlines" ? [2, 4] : []);
    plan.shades.forEach((_, cluster) => {
      let [reach, shifts] = [0, [0]];
      if (plan.angles) {
        const angle = plan.angles[cluster];
        const farthest = Math.abs(plan.centers[2 * cluster]) / DEGREES + angle;
        // No part of the circle is farther from its centre than this, in pixels.
        reach = farthest < 1.5 ? (world * angle) / (2 * Math.PI * Math.cos(farthest)) : world;
        const x = this.centers.xs[cluster] * view.scale - view.origin.x;
        const y = this.centers.ys[cluster] * view.scale - view.origin.y;
        if (reach < 1.5 || y < -reach || y > view.size.y + reach) return;
        // What runs over one edge of the world comes in at the other.
        shifts = (angle > 0.1 ? [-world, 0, world] : [0]).filter(
          (shift) => x + shift > -reach && x + shift < view.size.x + reach,
        );
        if (!shifts.length) return;
      }
      const { rim, area } = this.shapeOf(cluster, Math.min(2000, 4 + Math.ceil(4 * Math.sqrt(reach))));
      const isSelected = cluster === this.selected;
      pen.fillStyle = pen.strokeStyle = this.colourOf(cluster);
      pen.lineWidth = isSelected || data.kind === "diameters" ? 2.5 : crowd > MOST_NAMED ? 0.6 : 1.3;
      for (const shift of shifts) {
        const pixel = (place) => {
          const { x, y } = map.project(place);
          return [x - view.origin.x + shift, y - view.origin.y];
        };
        pen.beginPath();
        traceLine(pen, area.map(pixel));
        pen.globalAlpha = isSelected ? 0.22 : 0.1;
        pen.fill();
        pen.beginPath();
        for (const line of rim) traceLine(pen, line.map(pixel));
        pen.globalAlpha = 0.9;
        pen.stroke();
      }
    });
    pen.globalAlpha = 1;
    pen.setLineDash([]);
  },

  paintCandidates(pen, view) {
    const found = this.candidates.within(view);
    const size = found.length > MANY_POINTS / 10 ? 1.5 : 4;
    pen.strokeStyle = this.data.colours.candidate;
    pen.lineWidth = size / 4;
    for (const [, x, y] of found) pen.strokeRect(x - size, y - size, 2 * size, 2 * size);
  },

  paintPoints(pen, view, wanted) {
    const { weights, colours } = this.data;
    const found = this.points.within(view, wanted);
    const least = Math.max(0.7, Math.min(3, 16 / found.length ** 0.3));
    const sizeOf = (row) => (weights ? 0.75 * least + 9 * Math.sqrt(weights[row] / this.heaviest) : least);
    pen.globalAlpha = 0.85;
    for (const [row, x, y] of found) {
      const [cluster, size] = [this.plan.labels[row], sizeOf(row)];
      pen.fillStyle = cluster < 0 ? colours.faint : this.colourOf(cluster);
      if (found.length > MANY_POINTS && size < 2) {
        pen.fillRect(x - size, y - size, 2 * size, 2 * size);
        continue;
      }
      pen.beginPath();
      if (cluster >= 0) {
        traceDot(pen, x, y, size);
        pen.fill();
      } else {
        traceCross(pen, x, y, size + 0.7);
        pen.strokeStyle = colours.leftOut;
        pen.lineWidth = Math.min(1.6, size / 2 + 0.2);
        pen.stroke();
      }
    }
    pen.globalAlpha = 1;
  },

  paintCenters(pen, centers, size) {
    pen.strokeStyle = "black";
    pen.lineWidth = size / 6;
    for (const [cluster, x, y] of centers) {
      pen.fillStyle = this.colourOf(cluster);
      pen.beginPath();
      traceCenter(pen, x, y, size, this.plan.required[cluster]);
      pen.fill();
      pen.stroke();
    }
  },

  // The heaviest clusters go first. A name that would cover a centre or another name is left off.
  paintNames(pen, centers, size) {
    const where = new Map(centers.map(([cluster, x, y]) => [cluster, [x, y]]));
    const corner = this._map.containerPointToLayerPoint([0, 0]).subtract(this._bounds.min);
    const onView = L.bounds(corner, corner.add(this._map.getSize()));
    const taken = centers.map(([, x, y]) => L.bounds([x - size, y - size], [x + size, y + size]));
    Object.assign(pen, { font: `600 11.5px ${getComputedStyle(document.body).fontFamily}`, textBaseline: "middle" });
    Object.assign(pen, { fillStyle: "#1c2733", strokeStyle: "#fffd", lineWidth: 3 });
    for (const cluster of this.plan.heaviestFirst.filter((each) => where.has(each))) {
      const [x, y] = where.get(cluster);
      const full = this.plan.names[cluster];
      const name = full.length > 28 ? `${full.slice(0, 27)}…` : full;
      const [width, gap] = [pen.measureText(name).width, size + 3];
      const sides = [[gap, 0], [-gap - width, 0], [-width / 2, -gap - 6], [-width / 2, gap + 6]];
      const box = sides
        .map(([across, down]) => L.bounds([x + across, y + down - 7], [x + across + width, y + down + 7]))
        .find((each) => onView.contains(each) && !taken.some((other) => other.overlaps(each)));
      if (!box) continue;
      taken.push(box);
      pen.strokeText(name, box.min.x, box.min.y + 7);
      pen.fillText(name, box.min.x, box.min.y + 7);
    }
  },
});
