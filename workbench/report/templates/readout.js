// One response: its predictions, and its line of the readout, with a difference and a target.

function unpack(text, offset) {
  const bytes = new DataView(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer);
  return Float64Array.from({ length: bytes.byteLength / 4 }, (_, i) => bytes.getFloat32(4 * i, true) + offset);
}

// An estimate and its limits as text, to the place of the second digit of the half-width.
function justified(estimate, low, high) {
  const scale = (high - low) / 2 > 1e-6 * Math.abs(estimate) && high - low < Infinity ? (high - low) / 2 : Math.abs(estimate) * 1e-3;
  const decimals = scale > 0 ? 1 - Math.floor(Math.log10(scale)) : 0, unit = 10 ** -decimals;
  const digits = Math.min(20, Math.max(0, decimals)), style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return [estimate, low, high].map((value) => Number.isFinite(value) ? (Math.round(value / unit) * unit + 0).toLocaleString("en-US", style) : "–");
}

class Outcome {
  constructor(data, readouts, repaint) {
    Object.assign(this, data);
    for (const name of ["estimate", "low", "high"]) this[name] = unpack(data[name], data.offset);
    this.range = rangeOf([...this.estimate, ...this.means]);
    this.most = Math.max(...this.counts);

    const row = html(readouts, "div", { class: "readout" }), line = html(row, "p", {}, `${this.name} = `);
    this.outputs = [html(line, "output", { class: "estimate" })];
    const limits = html(line, "span", { class: "note" }, ` ${this.level} interval `);
    this.outputs.push(html(limits, "output", { class: "low" }));
    limits.append(" to ");
    this.outputs.push(html(limits, "output", { class: "high" }));
    if (!this.valid) limits.append(" (the metamodel is not valid)");
    this.difference = html(line, "output", { class: "difference" });

    const target = html(row, "p", { class: "target" }, "Target ");
    this.side = html(target, "select", { "aria-label": `Kind of target for ${this.name}` });
    for (const [sign, words] of [[1, "at most"], [-1, "at least"]]) html(this.side, "option", { value: sign }, words);
    this.limit = html(target, "input", { type: "number", step: "any", "aria-label": `Target for ${this.name}` });
    this.status = html(target, "output", { class: "status" });
    for (const control of [this.side, this.limit]) control.addEventListener("input", repaint);
  }

  get target() {
    return this.limit.valueAsNumber;
  }

  // 1 where the whole interval meets the target, 0 where none of it does, and a half between.
  meets(place) {
    const ends = [this.low[place], this.high[place]].filter((end) => this.side.value * (end - this.target) <= 0);
    return Math.min(ends.length / 2, this.valid ? 1 : 0.5);
  }

  show(place, baseline) {
    const here = [this.estimate[place], this.low[place], this.high[place]];
    justified(...here).forEach((text, i) => {
      this.outputs[i].value = text;
      this.outputs[i].dataset.exact = here[i];
    });
    const targeted = Number.isFinite(this.target);
    this.status.value = targeted ? ["not met", "undecided", "met"][2 * this.meets(place)] : "";
    this.status.parentNode.classList.toggle("unset", !targeted);
    this.difference.value = "";
    if (baseline === null || baseline === place) return;
    const gap = here[0] - this.estimate[baseline];
    const [estimate, low, high] = justified(gap, here[1] - this.high[baseline], here[2] - this.low[baseline]);
    this.difference.value = `${gap > 0 ? "+" : ""}${estimate} against the baseline (${low} to ${high})`;
  }
}
