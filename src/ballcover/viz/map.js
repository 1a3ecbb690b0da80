// Draws the cover that map.py stores in the page. Names reach the page only as textContent.

const TILE_PIXELS = 256;
const PICK_PIXELS = 8;
const CLOSEST_ZOOM = 15;

function drawCover(map, layerControl) {
  document.getElementById("offline").remove();
  const cover = JSON.parse(document.getElementById("cover").textContent);
  const colourOf = (row) => cover.clusters[cover.labels[row]]?.colour ?? cover.colours.leftOut;
  const points = new Dots(cover.points, (pen, x, y, size, row) => {
    pen.fillStyle = pen.strokeStyle = colourOf(row);
    (cover.labels[row] < 0 ? drawCross : drawDot)(pen, x, y, size);
  });
  const sites = new Dots(cover.sites, (pen, x, y, size) => {
    pen.strokeStyle = cover.colours.site;
    pen.strokeRect(x - size - 2, y - size - 2, 2 * size + 4, 2 * size + 4);
  });
  const clusters = cover.clusters.map((cluster, label) => clusterLayer(map, cluster, label));

  frame(map, clusters.reduce((all, one) => all.extend(one.getBounds()), L.latLngBounds(cover.points)));
  const overlays = { Clusters: L.layerGroup(clusters), Points: points };
  if (cover.sites.length) overlays.Sites = sites;
  for (const [name, layer] of Object.entries(overlays)) layerControl.addOverlay(layer.addTo(map), name);
  // Centres go above every circle, so that each can be clicked.
  for (const cluster of clusters) cluster.center?.bringToFront();

  describePoints(map, cover, points);
  linkSummary(map, clusters);
}

// Fits the view to the bounds, beside the summary if there is room for both.
function frame(map, bounds) {
  const summary = document.getElementById("summary").offsetWidth;
  const right = map.getSize().x > 2 * summary ? summary + 30 : 20;
  map.fitBounds(bounds, {
    paddingTopLeft: [20, 20],
    paddingBottomRight: [right, 20],
    maxZoom: CLOSEST_ZOOM,
    animate: false,
  });
}

function clusterLayer(map, cluster, label) {
  const look = { color: cluster.colour, weight: 2, fillOpacity: 0.08 };
  const layer = L.featureGroup();
  if (cluster.lines) {
    L.polyline(cluster.lines, { ...look, weight: 3, className: "diameter" }).addTo(layer);
  } else {
    if (cluster.rings.length) {
      L.polygon(cluster.rings, { ...look, smoothFactor: 0.2, className: "ball" }).addTo(layer);
    }
    layer.center = L.circleMarker(cluster.center, {
      radius: 6,
      color: "black",
      weight: 2,
      fillColor: cluster.colour,
      fillOpacity: 1,
      className: "center",
      bubblingMouseEvents: false,
    }).addTo(layer);
  }
  const span = `${cluster.lines ? "Diameter" : "Range"}: ${cluster.span}`;
  const facts = [clusterTitle(cluster, label), span, `Points: ${cluster.size}`];
  layer.describe = (position) => map.openPopup(card(...facts), position);
  // Unlike with bindPopup, the click goes on to the map, where a point under it takes over.
  return layer.on("click", ({ latlng }) => layer.describe(latlng));
}

function clusterTitle(cluster, label) {
  return `Cluster ${label}` + (cluster.name ? `: ${cluster.name}` : "");
}

// A point shows its name under the pointer, and its cluster on a click.
function describePoints(map, cover, points) {
  const nameOf = (row) => cover.names?.[row] || `Point ${row}`;
  const tooltip = L.tooltip({ direction: "top", offset: [0, -4] });
  map.on("mousemove", ({ latlng }) => {
    const row = points.nearest(latlng);
    if (row < 0) tooltip.close();
    else tooltip.setLatLng(cover.points[row]).setContent(card(nameOf(row))).openOn(map);
  });
  map.on("mouseout", () => tooltip.close());
  map.on("click", ({ latlng }) => {
    const row = points.nearest(latlng);
    if (row >= 0) map.openPopup(card(nameOf(row), ...pointFacts(cover, row)), cover.points[row]);
  });
}

function pointFacts(cover, row) {
  const label = cover.labels[row];
  if (label < 0) return ["Left out"];
  const cluster = cover.clusters[label];
  const facts = [clusterTitle(cluster, label)];
  if (cluster.center) {
    const angle = L.latLng(cover.points[row]).distanceTo(cluster.center) / L.CRS.Earth.R;
    const kilometres = (angle * cover.earthRadius).toLocaleString("en", { maximumFractionDigits: 2 });
    facts.push(`${kilometres} km from the centre`);
  }
  return facts;
}

function linkSummary(map, clusters) {
  document.querySelectorAll("#summary tbody tr").forEach((row, label) => {
    const show = () => {
      const cluster = clusters[label];
      frame(map, cluster.getBounds());
      cluster.describe(cluster.center?.getLatLng() ?? cluster.getBounds().getCenter());
    };
    row.addEventListener("click", show);
    row.addEventListener("keydown", ({ key }) => key === "Enter" && show());
  });
}

function card(title, ...lines) {
  const box = document.createElement("div");
  box.appendChild(document.createElement("b")).textContent = title;
  for (const line of lines) box.appendChild(document.createElement("div")).textContent = line;
  return box;
}

function drawDot(pen, x, y, size) {
  pen.beginPath();
  pen.arc(x, y, size, 0, 2 * Math.PI);
  pen.fill();
}

function drawCross(pen, x, y, size) {
  const arm = size + 1;
  pen.beginPath();
  pen.moveTo(x - arm, y - arm);
  pen.lineTo(x + arm, y + arm);
  pen.moveTo(x - arm, y + arm);
  pen.lineTo(x + arm, y - arm);
  pen.stroke();
}

// Many places painted onto map tiles, with no object for each. A pixel is painted only once.
const Dots = L.GridLayer.extend({
  initialize(places, paint) {
    L.setOptions(this, { tileSize: TILE_PIXELS, zIndex: 10 });
    this.paint = paint;
    // Positions in pixels at zoom 0.
    this.xs = new Float64Array(places.length);
    this.ys = new Float64Array(places.length);
    places.forEach((place, row) => {
      ({ x: this.xs[row], y: this.ys[row] } = L.CRS.EPSG3857.latLngToPoint(L.latLng(place), 0));
    });
  },

  // Leaflet would repeat the first copy of the world, but places may lie beyond ±180°.
  _wrapCoords: (tile) => tile,

  createTile(tile) {
    const canvas = document.createElement("canvas");
    const sharpness = window.devicePixelRatio;
    canvas.width = canvas.height = TILE_PIXELS * sharpness;
    const pen = canvas.getContext("2d");
    pen.scale(sharpness, sharpness);
    pen.lineWidth = 1.5;

    const { xs, ys } = this;
    const scale = 2 ** tile.z;
    const size = xs.length <= 5000 || tile.z >= 11 ? 3 : 1.5;
    const reach = TILE_PIXELS + 2 * PICK_PIXELS;
    const painted = new Uint8Array(reach * reach);
    for (let row = 0; row < xs.length; row++) {
      const x = xs[row] * scale - tile.x * TILE_PIXELS;
      const y = ys[row] * scale - tile.y * TILE_PIXELS;
      const across = Math.floor(x) + PICK_PIXELS;
      const down = Math.floor(y) + PICK_PIXELS;
      if (across < 0 || across >= reach || down < 0 || down >= reach) continue;
      if (!painted[down * reach + across]) this.paint(pen, x, y, size, row);
      painted[down * reach + across] = 1;
    }
    return canvas;
  },

  // The row of the place nearest to a position, or -1 if none is close on the screen.
  nearest(position) {
    if (!this._map) return -1;
    const { xs, ys } = this;
    const { x, y } = this._map.project(position, 0);
    let best = -1;
    let least = (PICK_PIXELS / 2 ** this._map.getZoom()) ** 2;
    for (let row = 0; row < xs.length; row++) {
      const squared = (xs[row] - x) ** 2 + (ys[row] - y) ** 2;
      if (squared < least) [best, least] = [row, squared];
    }
    return best;
  },
});
