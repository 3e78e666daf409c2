// The stretch of time that the calendar shows, and the moment in it that the map shows.

import { $ } from "../common/dom.js";
import { DATE, ZONE, fieldText, formatInstant, instant } from "../common/instants.js";
import { adjust, view } from "../common/view.js";

const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const [SHORTEST, LONGEST] = [MINUTE, 3660 * DAY];

export function formatTick(date) {
  if (d3.timeDay(date) < date) return formatInstant(date, false);
  return date.toLocaleDateString([], d3.timeYear(date) < date ? DATE : { year: "numeric" });
}

/** The period and the map's time, in milliseconds. Both follow the clock until they are set. */
export function period() {
  const now = Date.now();
  let [from, to] = [view.from, view.to].map(Date.parse);
  if (!(from < to)) [from, to] = [-HOUR, DAY].map((shift) => +d3.timeHour(now) + shift);
  return { from, to, now, time: Date.parse(view.time) || now };
}

const allowed = (length) => Math.min(Math.max(length, SHORTEST), LONGEST);

/** The service knows no time before 1970. */
function between(from, to) {
  const length = allowed(to - from);
  const first = Math.max((from + to - length) / 2, 0);
  return { from: instant(first), to: instant(first + length) };
}

/** The changes to the view that show this interval, with some room on each side. */
export function around(start, end = +start + 6 * HOUR) {
  const room = Math.max((end - start) / 10, MINUTE);
  return between(+start - room, +end + room);
}

/** Put the map at the start of something, and bring that into the period if it is outside. */
export function reveal({ start, end }) {
  const [{ from, to, now }, first, last] = [period(), Date.parse(start), Date.parse(end)];
  // Dates drop the service's microseconds, so the start itself may be a moment too early.
  if (first > now) adjust({ time: instant(first + 1) });
  if (last < from || first >= to) adjust(around(first - HOUR, last + HOUR));
}

export function showPeriod({ from, to, time }) {
  if (document.activeElement !== $("map-time")) $("map-time").value = fieldText(time);
  Object.assign($("cursor"), { min: from, max: to, value: time });
  $("cursor").ariaValueText = formatInstant(time);
}

function move(shift, factor) {
  const { from, to, time } = period();
  factor = allowed((to - from) * factor) / (to - from);
  const pivot = time >= from && time <= to ? time : (from + to) / 2;
  adjust(between(...[from, to].map((it) => pivot + (it - pivot) * factor + shift * (to - from))));
}

$("earlier").onclick = () => move(-0.5, 1);
$("later").onclick = () => move(0.5, 1);
$("shorter").onclick = () => move(0, 0.5);
$("longer").onclick = () => move(0, 2);
$("now").onclick = () => adjust({ from: "", to: "", time: "" });
$("cursor").oninput = () => adjust({ time: instant($("cursor").valueAsNumber) });
$("map-time").oninput = () => {
  const [time, { from, to }] = [Date.parse($("map-time").value), period()];
  if (!(time > 0)) return;
  const half = (to - from) / 2;
  adjust({
    time: instant(time),
    ...((time < from || time > to) && between(time - half, time + half)),
  });
};
for (const label of document.querySelectorAll(".zone")) label.textContent = ZONE;
