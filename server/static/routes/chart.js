// Time against size, on logarithmic axes. Dragging on it sets the size.

import { $ } from "../common/dom.js";
import { formatSize, formatTime, rounded } from "../common/units.js";
import { timeOf } from "./profile.js";
import { setSize } from "./transfer.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [58, 22, 8, 22];
const LONG_TIMES = { 60: "1 min", 600: "10 min", 3600: "1 h", 86400: "1 d", 2592000: "30 d" };

const svg = d3.select($("chart"));
let shown, x, heldSizes;

/** Those of the rising `values` that fit on the axis, `gap` pixels apart. */
function spaced(values, scale, gap) {
  const [[low, high], kept] = [scale.domain(), []];
  for (const value of values.filter((value) => value >= low && value <= high)) {
    if (!kept.length || Math.abs(scale(value) - scale(kept.at(-1))) >= gap) kept.push(value);
  }
  return kept;
}

function powers(scale, unit = 1) {
  const [low, high] = scale.domain().map((value) => Math.log10(value / unit));
  const all = d3.range(Math.floor(low), Math.ceil(high) + 1);
  return all.map((power) => rounded(10 ** power, 1) * unit);
}

function add(tag, attributes) {
  const made = svg.append(tag);
  for (const [name, value] of Object.entries(attributes)) made.attr(name, value);
  return made;
}

function drawAxes(y, unitless) {
  const [[x1, x2], [y1, y2]] = [x.range(), y.range()];
  for (const size of spaced(powers(x, unitless ? 1 : 8), x, 52)) {
    add("line", { class: "grid", x1: x(size), x2: x(size), y1, y2 });
    add("text", { x: x(size), y: y1 + 15, "text-anchor": "middle" }).text(
      formatSize(size, unitless),
    );
  }
  const long = unitless ? {} : LONG_TIMES;
  const times = powers(y)
    .filter((time) => unitless || time < 60)
    .concat(Object.keys(long).map(Number));
  for (const time of spaced(times, y, 20)) {
    add("line", { class: "grid", x1, x2, y1: y(time), y2: y(time) });
    const label = add("text", { x: x1 - 6, y: y(time) + 4, "text-anchor": "end" });
    label.text(long[time] ?? formatTime(time, unitless));
  }
}

function draw() {
  svg.selectChildren().remove();
  const { width, height } = svg.node().getBoundingClientRect();
  if (!shown?.profile || !width) return;
  const { profile, size } = shown;
  const sizes = heldSizes ?? d3.extent([...profile.span(), ...(size ? [size / 2, size * 2] : [])]);
  const [low, high] = [profile.timeAt(sizes[0]) / 2 || 0.1, profile.timeAt(sizes[1]) * 3 || 1];
  x = d3.scaleLog(sizes, [LEFT, width - RIGHT]).clamp(true);
  const y = d3.scaleLog([low, high], [height - BOTTOM, TOP]).clamp(true);

  const segment = profile.segments[profile.segmentAt(size)];
  const [from, to] = [x(segment.min_size), x(segment.max_size ?? Infinity)];
  add("rect", { class: "band", x: from, width: to - from, y: TOP, height: height - BOTTOM - TOP });
  drawAxes(y, profile.unitless);
  const samples = d3.sort([...d3.range(...x.range()).map(x.invert), ...profile.switches]);
  const curves = {
    quickest: (at) => profile.timeAt(at),
    "lowest-delay": (at) => timeOf(profile.lowestDelay, at),
    widest: (at) => timeOf(profile.widest, at),
  };
  for (const [name, time] of Object.entries(curves)) {
    const line = d3.line(x, (at) => y(time(at))).defined((at) => time(at) <= high);
    add("path", { class: `curve ${name}`, d: line(samples) });
  }
  const place = (at) => ({ cx: x(at), cy: y(profile.timeAt(at)) });
  for (const at of profile.switches) {
    const dot = add("circle", { class: "switch", r: 3.5, ...place(at) });
    dot.append("title").text(formatSize(at, profile.unitless));
  }
  add("line", { class: "cursor", x1: x(size), x2: x(size), y1: TOP, y2: height - BOTTOM });
  add("circle", { class: "cursor", r: 4, ...place(size) });
}

export function showChart(profile, size) {
  shown = { profile, size };
  draw();
}

// The axis follows the size, so it is held still for as long as the pointer drags along it.
const drag = d3.drag().container(svg.node());
drag.on("start drag", (event) => {
  heldSizes = x.domain();
  setSize(x.invert(event.x), shown.profile.unitless);
});
svg.call(drag.on("end", () => (heldSizes = null)));
new ResizeObserver(draw).observe(svg.node());
