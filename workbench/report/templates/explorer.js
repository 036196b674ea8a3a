// The explorer: a slider for each factor, contours for two or more, and a replay of the design.

function unpack(text, offset) {
  const bytes = new DataView(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer);
  return Float64Array.from({ length: bytes.byteLength / 4 }, (_, i) => bytes.getFloat32(4 * i, true) + offset);
}

class Explorer {
  constructor(section) {
    const data = JSON.parse(section.querySelector("script").textContent);
    Object.assign(this, data, { section, panels: section.querySelector(".panels"), painters: [] });
    for (const name of ["estimate", "low", "high"]) this[name] = unpack(data[name], data.offset);
    this.strides = this.factors.map((_, f) => this.factors.slice(f + 1).reduce((n, g) => n * g.stops.length, 1));
    this.chosen = this.factors.map((factor) => Math.floor((factor.stops.length - 1) / 2));
    this.round = this.rounds.length;
    this.range = rangeOf([...this.estimate, ...this.means]);
    this.most = Math.max(...this.counts);

    const movable = this.ranked.filter((f) => this.factors[f].stops.length > 1);
    this.factors.forEach((_, f) => this.addProfile(f));
    if (movable.length > 1) this.addContours(movable);
    if (this.rounds.length > 1) this.addReplay();
    addEventListener("resize", () => this.paint());
    this.paint();
  }

  // The place in the prediction arrays of the chosen stops, with some of them changed.
  place(changes = {}) {
    return this.chosen.reduce((sum, stop, f) => sum + (changes[f] ?? stop) * this.strides[f], 0);
  }

  value(f) {
    return this.factors[f].stops[this.chosen[f]];
  }

  paint() {
    for (const name of ["estimate", "low", "high"]) {
      this.section.querySelector(`output.${name}`).value = spell(this[name][this.place()]);
    }
    for (const painter of this.painters) painter();
  }

  addSlider(panel, name, attributes, describe, change) {
    const label = html(panel, "label", {}, `${name} `), output = html(label, "output");
    const slider = html(label, "input", { type: "range", step: 1, "aria-label": name, ...attributes });
    slider.addEventListener("input", () => {
      change(slider.valueAsNumber);
      this.paint();
    });
    this.painters.push(() => slider.setAttribute("aria-valuetext", (output.value = describe())));
  }

  addProfile(f) {
    const factor = this.factors[f], panel = html(this.panels, "div", { class: this.factors.length > 1 ? "panel factor" : "panel factor wide" });
    const svg = shape(panel, "svg", { role: "img", "aria-label": `${this.response} along ${factor.name}` });
    const describe = () => factor.levels[this.value(f)] ?? spell(this.value(f), 12);
    const attributes = { min: 0, max: factor.stops.length - 1, value: this.chosen[f] };
    this.addSlider(panel, `${factor.name} =`, attributes, describe, (stop) => (this.chosen[f] = stop));
    this.painters.push(() => {
      const plot = frame(svg, factor, this.range, this.factors.length > 2 ? 190 : 270);
      const y = (value) => Math.min(plot.bottom, Math.max(plot.top, plot.y(value)));
      const trace = (values) => factor.stops
        .map((stop, i) => [plot.x(stop), y(values[this.place({ [f]: i })])])
        .filter(([, height]) => Number.isFinite(height));
      const band = [...trace(this.low), ...trace(this.high).reverse()];
      shape(svg, "polygon", { points: band.join(" "), fill: BLUE, opacity: 0.22 });
      shape(svg, "polyline", { points: trace(this.estimate).join(" "), fill: "none", stroke: BLUE, "stroke-width": 2 });
      this.drawRuns(svg, [f], INK, (point, row) => [plot.x(point[f]), y(this.means[row])]);
      const x = plot.x(this.value(f));
      shape(svg, "line", { x1: x, x2: x, y1: plot.top, y2: plot.bottom, stroke: VERMILION, "stroke-dasharray": "4 3" });
    });
  }

  addContours(movable) {
    const panel = html(this.panels, "div", { class: "panel wide" }), label = html(panel, "p", {}, "Contours: ");
    const [across, up] = ["across", "up"].map((direction, which) => {
      const select = html(label, "select", { "aria-label": direction });
      for (const f of movable) html(select, "option", { value: f }, this.factors[f].name);
      select.value = movable[which];
      label.append(which ? " up" : " across, ");
      return select;
    });
    for (const [changed, other] of [[across, up], [up, across]]) {
      changed.addEventListener("change", () => {
        if (other.value === changed.value) other.value = movable.find((f) => f !== Number(changed.value));
        this.paint();
      });
    }
    const svg = shape(panel, "svg", { role: "img", "aria-label": `Contours of ${this.response}` });
    this.painters.push(() => {
      const a = Number(across.value), b = Number(up.value), corner = this.place({ [a]: 0, [b]: 0 });
      const plot = frame(svg, this.factors[a], this.factors[b], 340, 76);
      const valueAt = (i, j) => this.estimate[corner + i * this.strides[a] + j * this.strides[b]];
      const range = rangeOf(this.factors[a].stops.flatMap((_, i) => this.factors[b].stops.map((_, j) => valueAt(i, j))));
      contours(svg, plot, this.factors[a], this.factors[b], valueAt, range);
      this.drawRuns(svg, [a, b], "#fff", (point) => [plot.x(point[a]), plot.y(point[b])]);
      const cross = `M${plot.x(this.value(a))},${plot.y(this.value(b))}m-9,0h18m-9,-9v18`;
      shape(svg, "path", { d: cross, stroke: "#fff", "stroke-width": 5 });
      shape(svg, "path", { d: cross, stroke: VERMILION, "stroke-width": 2.5 });
    });
  }

  addReplay() {
    const panel = html(this.panels, "div", { class: "panel wide replay" }), last = this.rounds.length;
    const describe = () => {
      const counts = this.countsSoFar().filter(Boolean), total = counts.reduce((sum, count) => sum + count, 0);
      return `round ${this.round} of ${last}: ${total} replications at ${counts.length} points`;
    };
    this.addSlider(panel, "Replay the design,", { min: 1, max: last, value: last }, describe, (round) => (this.round = round));
  }

  countsSoFar() {
    if (this.round === this.rounds.length) return this.counts;
    const counts = this.counts.map(() => 0);
    for (const [row, count] of this.rounds.slice(0, this.round).flat()) counts[row] += count;
    return counts;
  }

  // The runs up to the chosen round, fading with their distance from the sliders that are not shown.
  drawRuns(svg, shown, colour, locate) {
    const replaying = this.round < this.rounds.length;
    const newest = new Set(replaying ? this.rounds[this.round - 1].map(([row]) => row) : []);
    const reach = 0.15 * Math.max(1, this.factors.length - shown.length), size = this.points.length > 150 ? 0.6 : 1;
    this.countsSoFar().forEach((count, row) => {
      const point = this.points[row];
      const gaps = this.factors.map((factor, f) => shown.includes(f) ? 0 : toUnit(factor, point[f]) - toUnit(factor, this.value(f)));
      const opacity = replaying ? 0.9 : 1 - Math.hypot(...gaps) / reach;
      if (!count || !(opacity > 0.03)) return;
      const [cx, cy] = locate(point, row), r = size * (2 + 3.5 * Math.sqrt(count / this.most));
      const stroke = colour === INK ? "#fff" : INK;
      shape(svg, "circle", { cx, cy, r, opacity, fill: newest.has(row) ? VERMILION : colour, stroke, "stroke-width": 0.6 });
    });
  }
}

for (const section of document.querySelectorAll(".explorer")) new Explorer(section);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((one) => (one.open = true)));
