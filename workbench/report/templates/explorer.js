// The explorer: one slider for each factor, which moves every response; contours; a design replay.

class Explorer {
  constructor(section) {
    const data = JSON.parse(section.querySelector("script").textContent);
    Object.assign(this, data, { section, panels: section.querySelector(".panels"), painters: [], pinned: null });
    this.below = section.querySelector(".below");
    const readouts = section.querySelector(".readouts");
    this.outcomes = data.responses.map((response) => new Outcome(response, readouts, () => this.paint()));
    readouts.classList.toggle("sticky", this.factors.length > 1 && this.outcomes.length < 4);
    this.strides = this.factors.map((_, f) => this.factors.slice(f + 1).reduce((n, g) => n * g.stops.length, 1));
    this.chosen = this.factors.map((factor) => Math.floor((factor.stops.length - 1) / 2));
    this.round = this.lastRound = this.outcomes[0].rounds.length;

    const movable = this.ranked.filter((f) => this.factors[f].stops.length > 1);
    this.addBaseline(readouts);
    this.factors.forEach((_, f) => this.addProfiles(f));
    if (movable.length > 1) this.addContours(movable);
    if (this.lastRound > 1) this.addReplay();
    addEventListener("resize", () => this.paint());
    this.paint();
  }

  // The place in the prediction arrays of some stops, with some of them changed.
  place(changes = {}, stops = this.chosen) {
    return stops.reduce((sum, stop, f) => sum + (changes[f] ?? stop) * this.strides[f], 0);
  }

  value(f, stops = this.chosen) {
    return this.factors[f].stops[stops[f]];
  }

  spellValue(f, stops = this.chosen) {
    return this.factors[f].levels[this.value(f, stops)] ?? spell(this.value(f, stops), 6);
  }

  get targeted() {
    return this.outcomes.filter((outcome) => Number.isFinite(outcome.target));
  }

  paint() {
    for (const outcome of this.outcomes) outcome.show(this.place(), this.pinned && this.place({}, this.pinned));
    this.section.querySelector(".about-targets").hidden = !this.targeted.length;
    this.section.querySelector(".about-baseline").hidden = !this.pinned;
    for (const painter of this.painters) painter();
  }

  addBaseline(readouts) {
    const line = html(readouts, "p", { class: "baseline" });
    const button = html(line, "button", { type: "button" }), where = html(line, "span", { class: "note" });
    button.addEventListener("click", () => {
      this.pinned = this.pinned ? null : [...this.chosen];
      this.paint();
    });
    this.painters.push(() => {
      button.textContent = this.pinned ? "Unpin the baseline" : "Pin as baseline";
      const settings = this.pinned?.map((_, f) => `${this.factors[f].name} = ${this.spellValue(f, this.pinned)}`);
      where.textContent = settings ? ` Baseline: ${settings.join(", ")}` : "";
    });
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

  addProfiles(f) {
    const factor = this.factors[f], lone = this.factors.length === 1;
    const panel = html(this.panels, "div", { class: lone ? "panel factor wide" : "panel factor" });
    const height = (this.factors.length > 2 ? 170 : 290) * (this.outcomes.length > 1 ? 0.7 : 1);
    for (const outcome of this.outcomes) {
      if (lone || this.outcomes.length > 1) html(panel, "p", { class: "note" }, outcome.name);
      const svg = shape(panel, "svg", { role: "img", "aria-label": `${outcome.name} along ${factor.name}` });
      this.painters.push(() => this.drawProfile(svg, f, outcome, height));
    }
    const attributes = { min: 0, max: factor.stops.length - 1, value: this.chosen[f] };
    this.addSlider(panel, `${factor.name} =`, attributes, () => this.spellValue(f), (stop) => (this.chosen[f] = stop));
  }

  drawProfile(svg, f, outcome, height) {
    const factor = this.factors[f], plot = frame(svg, factor, outcome.range, height);
    const y = (value) => Math.min(plot.bottom, Math.max(plot.top, plot.y(value)));
    const stops = factor.stops.map((stop, i) => ({ x: plot.x(stop), place: this.place({ [f]: i }) }));
    if (Number.isFinite(outcome.target)) this.drawTarget(svg, plot, stops, outcome);
    // Levels have no order, and nothing is drawn across a region where the model fails.
    const stretches = [[]];
    for (const stop of stops) {
      if (Number.isFinite(outcome.estimate[stop.place])) stretches.at(-1).push(stop);
      if (factor.levels.length || stretches.at(-1).at(-1) !== stop) stretches.push([]);
    }
    for (const stretch of stretches.filter((one) => one.length)) {
      const drawn = stretch.length > 1 ? stretch : [-9, 9].map((shift) => ({ ...stretch[0], x: stretch[0].x + shift }));
      const trace = (values) => drawn.map(({ x, place }) => [x, y(values[place])]).filter(([, at]) => Number.isFinite(at));
      shape(svg, "polygon", { points: [...trace(outcome.low), ...trace(outcome.high).reverse()].join(" "), fill: BLUE, opacity: 0.22 });
      shape(svg, "polyline", { points: trace(outcome.estimate).join(" "), fill: "none", stroke: BLUE, "stroke-width": 2 });
    }
    // A run whose other settings move the response would look like a miss of this curve.
    const pixels = stops.map(({ x }) => x), alike = (point, row) => {
      if (stops.length < 2 || this.factors.length < 2) return 1;
      const [i, share] = between(pixels, plot.x(point[f]), { levels: factor.levels });
      const curve = mix(outcome.estimate[stops[i].place], outcome.estimate[stops[i + 1].place], share);
      return 1 - Math.abs(outcome.fitted[row] - curve) / (0.1 * (outcome.range.high - outcome.range.low));
    };
    this.drawRuns(svg, outcome, [f], INK, (point, row) => [plot.x(point[f]), y(outcome.means[row])], alike);
    const mark = (x, stroke) => shape(svg, "line", { x1: x, x2: x, y1: plot.top, y2: plot.bottom, stroke, "stroke-dasharray": "4 3" });
    if (this.pinned) mark(plot.x(this.value(f, this.pinned)), INK);
    mark(plot.x(this.value(f)), VERMILION);
  }

  drawTarget(svg, plot, stops, outcome) {
    stops.forEach(({ x, place }, i) => {
      const from = i ? (x + stops[i - 1].x) / 2 : plot.left, to = stops[i + 1] ? (x + stops[i + 1].x) / 2 : plot.right;
      const fill = [null, ORANGE, GREEN][2 * outcome.meets(place)], box = { x: from, y: plot.top, width: to - from, height: plot.bottom - plot.top };
      if (fill) shape(svg, "rect", { ...box, fill, opacity: 0.2, "shape-rendering": "crispEdges", class: fill === GREEN ? "met" : "undecided" });
    });
    const y = plot.y(outcome.target);
    if (y >= plot.top && y <= plot.bottom) shape(svg, "line", { x1: plot.left, x2: plot.right, y1: y, y2: y, stroke: GREEN, "stroke-width": 1.5 });
  }

  addContours(movable) {
    const panel = html(this.below, "div", { class: "panel wide" }), label = html(panel, "p", {}, "Contours of ");
    const choose = (name, options, value, after) => {
      const select = html(label, "select", { "aria-label": name });
      for (const [key, text] of options) html(select, "option", { value: key }, text);
      select.value = value;
      label.append(after);
      return select;
    };
    const shown = choose("response", this.outcomes.map((outcome, r) => [r, outcome.name]), 0, ", with ");
    const names = movable.map((f) => [f, this.factors[f].name]);
    const across = choose("across", names, movable[0], " across and "), up = choose("up", names, movable[1], " up");
    shown.addEventListener("change", () => this.paint());
    for (const [changed, other] of [[across, up], [up, across]]) {
      changed.addEventListener("change", () => {
        if (other.value === changed.value) other.value = movable.find((f) => f !== Number(changed.value));
        this.paint();
      });
    }
    const svg = shape(panel, "svg", { role: "img", "aria-label": "Contours" });
    this.painters.push(() => this.drawContours(svg, this.outcomes[shown.value], Number(across.value), Number(up.value)));
  }

  drawContours(svg, outcome, a, b) {
    const corner = this.place({ [a]: 0, [b]: 0 }), place = (i, j) => corner + i * this.strides[a] + j * this.strides[b];
    const valueAt = (i, j) => outcome.estimate[place(i, j)], targeted = this.targeted;
    const metAt = (i, j) => Number(targeted.every((one) => one.meets(place(i, j)) === 1));
    const range = rangeOf(this.factors[a].stops.flatMap((_, i) => this.factors[b].stops.map((_, j) => valueAt(i, j))));
    const plot = frame(svg, this.factors[a], this.factors[b], 340, 32 + widest(ticks(range)));
    contours(svg, plot, this.factors[a], this.factors[b], valueAt, range, targeted.length ? metAt : null);
    this.drawRuns(svg, outcome, [a, b], "#fff", (point) => [plot.x(point[a]), plot.y(point[b])]);
    const cross = `M${plot.x(this.value(a))},${plot.y(this.value(b))}m-9,0h18m-9,-9v18`;
    shape(svg, "path", { d: cross, stroke: "#fff", "stroke-width": 5 });
    shape(svg, "path", { d: cross, stroke: VERMILION, "stroke-width": 2.5 });
  }

  addReplay() {
    const panel = html(this.below, "div", { class: "panel wide replay" }), last = this.lastRound;
    const describe = () => {
      const counts = this.countsSoFar(this.outcomes[0]).filter(Boolean), total = counts.reduce((sum, count) => sum + count, 0);
      return `round ${this.round} of ${last}: ${total} replications at ${counts.length} points`;
    };
    this.addSlider(panel, "Replay the design,", { min: 1, max: last, value: last }, describe, (round) => (this.round = round));
  }

  countsSoFar(outcome) {
    if (this.round === this.lastRound) return outcome.counts;
    const counts = outcome.counts.map(() => 0);
    for (const [row, count] of outcome.rounds.slice(0, this.round).flat()) counts[row] += count;
    return counts;
  }

  // The runs up to the chosen round, fading with their distance from the sliders that are not shown.
  drawRuns(svg, outcome, shown, colour, locate, alike = () => 1) {
    const replaying = this.round < this.lastRound;
    const newest = new Set(replaying ? outcome.rounds[this.round - 1].map(([row]) => row) : []);
    const reach = 0.15 * Math.max(1, this.factors.length - shown.length), size = outcome.points.length > 150 ? 0.6 : 1;
    this.countsSoFar(outcome).forEach((count, row) => {
      const point = outcome.points[row];
      const gaps = this.factors.map((factor, f) => shown.includes(f) ? 0 : toUnit(factor, point[f]) - toUnit(factor, this.value(f)));
      const opacity = replaying ? 0.9 : Math.min(1 - Math.hypot(...gaps) / reach, alike(point, row));
      if (!count || !(opacity > 0.03)) return;
      const [cx, cy] = locate(point, row), r = size * (2 + 3.5 * Math.sqrt(count / outcome.most));
      const stroke = colour === INK ? "#fff" : INK;
      shape(svg, "circle", { cx, cy, r, opacity, fill: newest.has(row) ? VERMILION : colour, stroke, "stroke-width": 0.6 });
    });
  }
}

new Explorer(document.querySelector(".explorer"));
