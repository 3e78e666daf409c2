// Maintenance and bookings as bars along time, packed into as few lanes as they need.

import { $, element, fill, onChange, span } from "../common/dom.js";
import { formatInterval } from "../common/instants.js";
import { formatCapacity } from "../common/units.js";
import { redraw, view } from "../common/view.js";
import { choose, referenceTo, stateOf } from "./chosen.js";
import { formatTick } from "./period.js";

const MOST_LABELLED = 60;
const [LEAST_WIDTH, ROOMY, LETTER, TICK_GAP] = [6, 130, 6.4, 80]; // pixels
const MOST_LETTERS = 44;
const KINDS = ["booked", "running", "held", "late", "stranded", "ended", "maintenance"];
const KIND_OF = { done: "ended", cancelled: "ended", expired: "ended", conflict: "stranded" };

function placed(made, sides) {
  for (const [side, pixels] of Object.entries(sides)) made.style[side] = `${pixels}px`;
  return made;
}

/** A stranded booking has no interval, so it spans the time in which it is wanted. */
function bookingBar(booking) {
  const { id, labels, source, target, end, earliest, due } = booking;
  const start = booking.earlier[0]?.start ?? booking.start;
  const state = stateOf(booking);
  const ends = `${labels?.[0] ?? source} → ${labels?.at(-1) ?? target}`;
  const wanted =
    state === "stranded" && (Date.parse(due) > Date.now() ? Date.parse(due) : Infinity);
  const segments = end ? [...booking.earlier, booking] : booking.earlier;
  const places = segments.map((it) => `${formatInterval(it)} at ${formatCapacity(it.rate)}`);
  return {
    choice: { booking: referenceTo(booking) },
    kind: KIND_OF[state] ?? state,
    label: `${ends} · ${id}`,
    facts: [state, ...places],
    waits: d3.pairs(segments, (last, next) => [Date.parse(last.end), Date.parse(next.start)]),
    start: Date.parse(start ?? earliest),
    end: wanted || Date.parse(end ?? earliest),
  };
}

const maintenanceBar = (work) => ({
  choice: { maintenance: work.id },
  kind: "maintenance",
  label: `${[...work.links, ...work.nodes, ...work.risk_groups].join(", ")} · ${work.id}`,
  facts: ["maintenance", formatInterval(work)],
  start: Date.parse(work.start),
  end: Date.parse(work.end),
});

/** The pixels of a bar, and of its label: inside it if it fits, or else beside it. */
function measure(bar, x, isLabelled) {
  const edge = x.range()[1];
  const left = Math.min(x(bar.start), edge - LEAST_WIDTH);
  const width = Math.max(x(Math.min(bar.end, x.domain()[1])) - left, LEAST_WIDTH);
  const room = isLabelled ? Math.min(bar.label.length, MOST_LETTERS) * LETTER + 12 : 0;
  const [before, after] = [left, edge - left - width];
  const isInside = width >= Math.min(room, ROOMY, Math.max(before, after));
  const side = isInside ? "inside" : after >= Math.min(room, before) ? "after" : "before";
  const text = Math.min(room, { inside: width, before, after }[side]);
  const [first, last] = [
    left - (side === "before") * text,
    left + width + (side === "after") * text,
  ];
  return { ...bar, left, width, side, text, first, last };
}

/** A background that leaves a bar hollow while its booking waits between two segments. */
function hollowed(waits, left, x) {
  const stops = waits.map((wait) => {
    const [from, to] = wait.map((time) => x(time) - left);
    return `transparent 0 ${from}px, var(--paper) 0 ${to}px`;
  });
  return `linear-gradient(to right, ${stops.join(", ")}, transparent 0)`;
}

function lanesOf(bars, x) {
  const isLabelled = bars.length <= MOST_LABELLED;
  const lanes = [];
  const measured = bars.map((bar) => measure(bar, x, isLabelled));
  for (const bar of d3.sort(measured, ({ first }) => first)) {
    const lane = lanes.find((bars) => bars.at(-1).last + 1 <= bar.first);
    if (lane) lane.push(bar);
    else lanes.push([bar]);
  }
  const button = ({ choice, kind, label, facts, waits, left, width, side, text }) => {
    const title = [label, ...facts].filter(Boolean).join("\n");
    const properties = { className: `bar ${kind}`, name: JSON.stringify(choice), title };
    const words = isLabelled && placed(span(side, label), { maxWidth: text });
    const made = element("button", { ...properties, onclick: () => choose(choice) }, words);
    if (waits?.length) made.style.setProperty("--stripes", hollowed(waits, left, x));
    return placed(made, { left, width });
  };
  const className = isLabelled ? "lane" : "lane thin";
  return lanes.map((lane) => element("div", { className }, lane.map(button)));
}

const scale = (from, to, width) => d3.scaleTime([from, to], [0, width]).clamp(true);

const showLanes = onChange((bookings, works, from, to, width) => {
  const groups = [works?.items.map(maintenanceBar), bookings?.items.map(bookingBar)];
  const inPeriod = (bars = []) => bars.filter(({ start, end }) => end > from && start < to);
  const lanes = groups.map((bars) => lanesOf(inPeriod(bars), scale(from, to, width)));
  fill($("lanes"), lanes);
  return [...$("lanes").querySelectorAll(".bar")];
});

const markChosen = onChange((bars, booking, maintenance) => {
  const name = JSON.stringify(booking ? { booking } : { maintenance });
  for (const bar of bars) bar.ariaCurrent = String(bar.name === name);
});

/** `bookings` and `works` are pages, or null until they have come. */
export function showTimeline(bookings, works, { from, to, now, time }) {
  const width = $("tracks").clientWidth;
  const x = scale(from, to, width);
  const ticks = x.ticks(Math.max(width / TICK_GAP, 2));
  const line = (className, at) => placed(span(className), { left: x(at) });
  const label = (at) => placed(span("", formatTick(at)), { left: x(at) });
  fill($("ticks"), ticks.filter((at) => x(at) > 20 && x(at) < width - 20).map(label));
  fill(
    $("grid"),
    placed(span("past"), { width: x(now) }),
    ticks.map((at) => line("tick", at)),
    time >= from && time <= to && line("cursor", time),
  );
  markChosen(showLanes(bookings, works, from, to, width), view.booking, view.maintenance);
}

fill(
  $("timeline-key"),
  KINDS.map((kind) => span("tight", span(`swatch ${kind}`), kind)),
);
new ResizeObserver(redraw).observe($("tracks"));
