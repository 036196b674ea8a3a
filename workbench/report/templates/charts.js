// Small drawing helpers for the explorer. All text goes through textContent, so it stays text.
"use strict";

const BLUE = "#0072b2", VERMILION = "#d55e00", GREEN = "#009e73", ORANGE = "#e69f00", INK = "#222";
const VIRIDIS = ["#440154", "#482878", "#3e4989", "#31688e", "#26828e",
                 "#1f9e89", "#35b779", "#6ece58", "#b5de2b", "#fde725"];

function fill(node, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function html(parent, tag, attributes = {}, text) {
  return fill(document.createElement(tag), parent, attributes, text);
}

function shape(parent, tag, attributes = {}, text) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);
}

function spell(number, digits = 6) {
  return Number.isFinite(number) ? String(Number(number.toPrecision(digits))) : "not defined";
}

// An axis is a factor, or anything else with a low and a high end.
function toUnit(axis, value) {
  if (axis.log) return Math.log(value / axis.low) / Math.log(axis.high / axis.low);
  const margin = axis.levels?.length ? 0.5 : 0;
  return (value - axis.low + margin) / (axis.high - axis.low + 2 * margin);
}

function ticks(axis) {
  if (axis.levels?.length) return axis.levels.map((level, index) => [index, level]);
  if (axis.log) return [0, 1, 2, 3].map((i) => axis.low * (axis.high / axis.low) ** (i / 3)).map((v) => [v, spell(v, 2)]);
  const rough = Math.max((axis.high - axis.low) / 6, axis.integer ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough * 0.999);
  const found = [];
  for (let i = Math.ceil(axis.low / step - 1e-9); i * step <= axis.high + step * 1e-9 && found.length < 12; i++) {
    found.push([i * step, step < 1000 ? spell(i * step, 10) : (i * step + 0).toLocaleString("en-US")]);
  }
  return found;
}

// The width in pixels of the longest of some ticks' labels.
const RULER = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });
function widest(marks) {
  return Math.ceil(Math.max(0, ...marks.map(([, label]) => RULER.measureText(label).width)));
}

function rangeOf(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return { low: 0, high: 1 };
  const margin = (high - low) * 0.04 || Math.abs(low) * 0.01 || 1;
  return { low: low - margin, high: high + margin };
}

// Clears an svg, draws its axes, and gives the functions from values to pixels.
function frame(svg, across, up, height, right = 14) {
  const width = svg.clientWidth || 320, top = 8, bottom = height - 24, marks = ticks(across), longest = widest(marks);
  const left = Math.max(44, widest(ticks(up)) + 10);
  // Labels that would touch are stood upright, and the drawing grows to hold them.
  const upright = (longest + 6) * marks.length > width - right - left;
  right = Math.max(right, upright || across.levels?.length ? 0 : longest / 2 + 2);
  const total = upright ? bottom + longest + 12 : height;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${total}`);
  const x = (value) => left + toUnit(across, value) * (width - right - left);
  const y = (value) => bottom - toUnit(up, value) * (bottom - top);
  for (const [value, label] of marks) {
    shape(svg, "line", { x1: x(value), x2: x(value), y1: top, y2: bottom + 4, stroke: "#e6e6e6" });
    const lying = { x: x(value), y: bottom + 17, "text-anchor": "middle" };
    const standing = { transform: `translate(${x(value) + 4},${bottom + 7}) rotate(-90)`, "text-anchor": "end" };
    shape(svg, "text", upright ? standing : lying, label);
  }
  for (const [value, label] of ticks(up)) {
    shape(svg, "line", { x1: left - 4, x2: width - right, y1: y(value), y2: y(value), stroke: "#e6e6e6" });
    shape(svg, "text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, label);
  }
  return { x, y, left, top, bottom, right: width - right };
}

// Where a pixel falls among the pixels of a factor's stops: the stop before it, and how far on.
function between(pixels, pixel, factor) {
  const sign = Math.sign(pixels.at(-1) - pixels[0]);
  let before = 0;
  while (before < pixels.length - 2 && sign * (pixel - pixels[before + 1]) > 0) before++;
  const share = Math.min(1, Math.max(0, (pixel - pixels[before]) / (pixels[before + 1] - pixels[before])));
  return [before, factor.integer || factor.levels.length ? Math.round(share) : share];
}

function mix(one, other, share) {
  return share === 0 ? one : share === 1 ? other : one + share * (other - one);
}

// Filled contours of valueAt(i, j), the value at the i-th stop across and the j-th stop up.
// They are paled where metAt(i, j), if it is given, is 0.
function contours(svg, plot, across, up, valueAt, range, metAt) {
  const canvas = document.createElement("canvas");
  const width = (canvas.width = Math.max(1, Math.round(plot.right - plot.left)));
  const height = (canvas.height = Math.round(plot.bottom - plot.top));
  const pen = canvas.getContext("2d"), image = pen.createImageData(width, height);
  const colours = VIRIDIS.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
  const xs = across.stops.map(plot.x), ys = up.stops.map(plot.y);
  const columns = Array.from({ length: width }, (_, c) => between(xs, plot.left + c + 0.5, across));
  for (let row = 0; row < height; row++) {
    const [j, v] = between(ys, plot.top + row + 0.5, up);
    columns.forEach(([i, u], column) => {
      const blend = (at) => mix(mix(at(i, j), at(i + 1, j), u), mix(at(i, j + 1), at(i + 1, j + 1), u), v);
      const value = blend(valueAt), pixel = 4 * (row * width + column);
      const band = Math.min(colours.length - 1, Math.max(0, Math.floor(toUnit(range, value) * colours.length)));
      if (!colours[band]) return;
      image.data.set(colours[band], pixel);
      if (metAt && blend(metAt) < 0.5) image.data[pixel + 3] = 50;
    });
  }
  pen.putImageData(image, 0, 0);
  shape(svg, "image", { x: plot.left, y: plot.top, width, height, href: canvas.toDataURL() });
  const step = height / VIRIDIS.length;
  VIRIDIS.forEach((colour, band) =>
    shape(svg, "rect", { x: plot.right + 12, y: plot.bottom - (band + 1) * step, width: 12, height: step, fill: colour }));
  for (const [value, label] of ticks(range)) {
    shape(svg, "text", { x: plot.right + 28, y: plot.bottom - toUnit(range, value) * height + 4 }, label);
  }
}
