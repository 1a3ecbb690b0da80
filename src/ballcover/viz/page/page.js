// Ties the map, the tables and the sweep's control to the payload that payload.py made.

const CLOSEST_FIT = 14;

async function readPayload() {
  const letters = atob(document.getElementById("payload").textContent);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function baseMap(data) {
  const map = L.map("map", {
    crs: data.onEarth ? L.CRS.EPSG3857 : L.CRS.Simple,
    zoomSnap: 0.1,
    minZoom: data.onEarth ? 0 : -2,
    maxZoom: 19,
    attributionControl: data.onEarth,
    // Until the map is clicked, the wheel scrolls the page.
    scrollWheelZoom: false,
  });
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  map.createPane("cover").style.zIndex = 450;
  return map;
}

// Outlines go under the tiles, and so show wherever those cannot be fetched.
function addBackground(map, data) {
  map.createPane("outlines").style.zIndex = 100;
  const renderer = L.canvas({ pane: "outlines", padding: 0.3 });
  for (const { colour, isArea, width, lines } of data.outlines) {
    const look = { color: colour, weight: width, stroke: !isArea, fillOpacity: 1, smoothFactor: 0.4 };
    (isArea ? L.polygon : L.polyline)(lines, { ...look, renderer, interactive: false }).addTo(map);
  }
  map.attributionControl.setPrefix("Leaflet").addAttribution(data.credit);
  if (data.tiles) L.tileLayer(data.tiles.url, { attribution: data.tiles.credit, maxZoom: 19 }).addTo(map);
  const imperial = ["mi", "ft"].includes(data.unit);
  L.control.scale({ imperial, metric: !imperial }).addTo(map);
}

function card(title, facts) {
  const list = element("dl");
  for (const [label, text] of facts) {
    list.appendChild(element("div")).append(element("dt", label), element("dd", text));
  }
  const box = element("div");
  box.append(element("b", title), list);
  return box;
}

function factsOf(columns, row) {
  return columns.map(({ title, values, decimals }) => [title, formatted(values[row], decimals)]);
}

class Report {
  constructor(data) {
    this.data = data;
    this.map = baseMap(data);
    this.everything = L.latLngBounds(placesIn(data.points));
    this.fit(this.everything);
    if (data.onEarth) addBackground(this.map, data);
    this.layer = new CoverLayer(this.map, data).addTo(this.map);
    this.clusters = new Table(document.getElementById("clusters"), (cluster) => this.goToCluster(cluster));
    this.leftOut = new Table(document.getElementById("left-out"), (entry) => this.goToLeftOut(entry));
    this.show(data.plans.length - 1);
    this.fitPlan();
    this.followPointer();
    this.linkLegend();
    if (data.plans.length > 1) this.linkSweep();
    matchMedia("print").addEventListener("change", () => this.refit());
  }

  // For paper, and back.
  refit() {
    this.map.invalidateSize();
    this.fitPlan();
    // Chrome prints a canvas by replaying its strokes, and makes white what they cleared. Pixels that
    // were read and put back print as they are.
    for (const canvas of document.querySelectorAll("#map canvas")) {
      const pen = canvas.getContext("2d");
      pen.putImageData(pen.getImageData(0, 0, canvas.width, canvas.height), 0, 0);
    }
  }

  fit(bounds) {
    this.map.fitBounds(bounds, { padding: [14, 14], maxZoom: CLOSEST_FIT, animate: false });
  }

  // The view takes in the balls too, but shrinks the points by no more than half for their sake.
  fitPlan() {
    const bounds = this.everything.pad(0.02);
    const limit = this.everything.pad(0.5);
    this.plan.shades.forEach((_, cluster) => {
      if (this.data.kind !== "diameters") bounds.extend(placeAt(this.plan.centers, cluster));
      if (this.map.getZoom() < 3 && this.data.onEarth) return;
      for (const place of this.layer.shapeOf(cluster, 4).rim.flat()) {
        if (limit.contains(place)) bounds.extend(place);
      }
    });
    this.fit(bounds);
  }

  show(index) {
    const plan = (this.plan = this.data.plans[index]);
    for (const part of document.querySelectorAll("[data-plan]")) part.hidden = +part.dataset.plan !== index;
    this.map.closePopup();
    this.layer.show(plan);
    const decorate = (cell, cluster) => {
      cell.prepend(element("i", "", { style: `background: ${this.layer.colourOf(cluster)}` }));
      if (plan.required[cluster]) cell.append(element("small", "required"));
    };
    const names = { title: this.data.words.ball, values: plan.names, decorate };
    this.clusters.show([names, ...plan.columns], plan.heaviestFirst);

    const { rows, nearest, columns } = plan.leftOut;
    const title = `Nearest ${this.data.words.ball.toLowerCase()}`;
    const near = nearest ? [{ title, values: nearest.map((cluster) => plan.names[cluster] ?? null) }] : [];
    this.leftOutFacts = [...near, ...columns];
    const points = { title: this.data.words.point, values: rows.map((row) => this.nameOf(row)) };
    const order = [...rows.keys()];
    const { weights } = this.data;
    if (weights) order.sort((a, b) => weights[rows[b]] - weights[rows[a]]);
    this.leftOut.show([points, ...this.leftOutFacts], order);
    document.getElementById("left-out").hidden = !rows.length;
  }

  nameOf(row) {
    return this.data.names?.[row] || `${this.data.words.point} ${row}`;
  }

  describeCluster(cluster) {
    const facts = [["Cluster", cluster], ...factsOf(this.plan.columns, cluster)];
    this.map.openPopup(card(this.plan.names[cluster], facts), placeAt(this.plan.centers, cluster));
    this.layer.select(cluster);
  }

  describePoint(row) {
    const { data, plan } = this;
    const [cluster, place] = [plan.labels[row], placeAt(data.points, row)];
    let facts = [[data.words.ball, plan.names[cluster] ?? "left out"]];
    if (cluster < 0) {
      facts = facts.concat(factsOf(this.leftOutFacts, plan.leftOut.rows.indexOf(row)));
    } else {
      if (plan.angles) {
        const distance = data.earthRadius * angleBetween(place, placeAt(plan.centers, cluster));
        facts.push([`Distance (${data.unit})`, formatted(distance, plan.columns[0].decimals || 1)]);
      }
      if (data.weights) facts.push([data.words.demand, data.weights[row].toLocaleString("en")]);
    }
    this.map.openPopup(card(this.nameOf(row), facts), place);
    this.layer.select(cluster);
  }

  goToCluster(cluster) {
    const places = [placeAt(this.plan.centers, cluster), ...this.layer.shapeOf(cluster, 8).rim.flat()];
    const bounds = L.latLngBounds(places);
    // A ball that holds only its centre has no size to fit.
    if (bounds.getNorthEast().equals(bounds.getSouthWest())) this.map.panTo(places[0], { animate: false });
    else this.fit(bounds.pad(0.25));
    this.describeCluster(cluster);
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }

  goToLeftOut(entry) {
    const { rows, nearest } = this.plan.leftOut;
    const place = placeAt(this.data.points, rows[entry]);
    if (nearest?.[entry] >= 0) this.fit(L.latLngBounds(place, placeAt(this.plan.centers, nearest[entry])).pad(1));
    else this.map.panTo(place, { animate: false });
    this.describePoint(rows[entry]);
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }

  // A mark shows its name under the pointer, and its figures on a click. Centres come first.
  followPointer() {
    const { map, layer } = this;
    const under = (place) => [layer.centers.nearest(map, place), layer.points.nearest(map, place)];
    const tooltip = L.tooltip({ direction: "top", offset: [0, -6] });
    map.on("mousemove", ({ latlng }) => {
      const [cluster, row] = under(latlng);
      const name = this.plan.names[cluster] ?? (row < 0 ? "" : this.nameOf(row));
      map.getContainer().style.cursor = name ? "pointer" : "";
      if (name) tooltip.setLatLng(latlng).setContent(element("span", name)).openOn(map);
      else tooltip.close();
    });
    map.on("mouseout", () => tooltip.close());
    map.on("click", ({ latlng }) => {
      const [cluster, row] = under(latlng);
      tooltip.close();
      if (cluster >= 0) this.describeCluster(cluster);
      else if (row >= 0) this.describePoint(row);
      else layer.select(-1);
    });
  }

  linkLegend() {
    document.getElementById("legend").addEventListener("change", ({ target }) => {
      this.layer.hidden[target.checked ? "delete" : "add"](target.dataset.layer);
      this.layer.paint();
    });
  }

  linkSweep() {
    const [slider, output, curve] = ["input", "output", "svg"].map((tag) => document.querySelector(`#sweep ${tag}`));
    const dots = [...curve.querySelectorAll("circle")];
    const choose = (index) => {
      slider.value = index;
      slider.ariaValueText = output.textContent = this.data.plans[index].k;
      dots.forEach((dot, each) => dot.classList.toggle("chosen", each === index));
      if (this.plan !== this.data.plans[index]) this.show(index);
    };
    slider.addEventListener("input", () => choose(+slider.value));
    curve.addEventListener("click", ({ clientX }) => {
      const offsets = dots.map((dot) => dot.getBoundingClientRect()).map((box) => Math.abs(box.x + box.width / 2 - clientX));
      choose(offsets.indexOf(Math.min(...offsets)));
    });
    choose(this.data.plans.length - 1);
  }
}

readPayload().then((data) => (window.report = new Report(data)));
