// The quickest route in words: its time, its hops, and the routes for other sizes.

import { $, action, element, fill, onChange, paragraph, span, table } from "../common/dom.js";
import { against, counted, formatCapacity, formatSize, formatTime } from "../common/units.js";
import { chooseLink } from "../map/link.js";
import { namesOf, timeOf, via } from "./profile.js";
import { setSize } from "./transfer.js";

function comparison(kind, title, other, route, size) {
  const [time, best] = [timeOf(other, size), timeOf(route, size)];
  const verdict = [formatTime(time, route.unitless), span("muted", `, ${against(time, best)}`)];
  return [
    element("dt", { className: `key ${kind}` }, title),
    element("dd", {}, other === route ? "this route" : verdict),
  ];
}

/** `fallback` is an Error or a hint, for when there is no route to show. */
export const showVerdict = onChange((profile, size, fallback) => {
  if (!profile) {
    const className = fallback instanceof Error ? "error" : "muted";
    return fill($("verdict"), paragraph(className, fallback.message ?? fallback));
  }
  const [route, { unitless }] = [profile.routeAt(size), profile];
  const time = element("p", { id: "time" }, formatTime(timeOf(route, size), unitless));
  const terms =
    `${formatSize(size, unitless)} at ${formatCapacity(route.capacity, unitless)}, ` +
    `plus ${formatTime(route.delay, unitless)} delay over ${counted(route.links.length, "link")}`;
  const guessed = counted(route.estimated.length, "link");
  fill(
    $("verdict"),
    element("div", {}, time, paragraph("muted", terms)),
    element(
      "dl",
      {},
      comparison("lowest-delay", "Lowest delay", profile.lowestDelay, route, size),
      comparison("widest", "Widest", profile.widest, route, size),
    ),
    route.estimated.length > 0 && paragraph("muted", `The figures of ${guessed} are estimated.`),
  );
});

export const showHops = onChange((network, route) => {
  if (!route?.links.length) return fill($("hops"));
  const names = namesOf(route);
  const links = route.links.map((id) => network?.linkAt.get(id));
  const narrowest = (link) => network?.capacity[link] === route.capacity;
  const rows = links.map((link, hop) => {
    const title = `${names[hop]} → ${names[hop + 1]}`;
    if (link === undefined) return [title, "", ""];
    const capacity = formatCapacity(network.capacity[link], route.unitless);
    const bottleneck = narrowest(link) && !links.every(narrowest);
    return [
      action(route.links[hop], title, () => chooseLink(route.links[hop])),
      bottleneck ? element("strong", { title: "The bottleneck" }, capacity) : capacity,
      formatTime(network.delay[link], route.unitless),
    ];
  });
  fill($("hops"), table({ Link: "", Capacity: "number", Delay: "number" }, rows));
});

export const showSegments = onChange((profile, current) => {
  if (!profile) return;
  const { unitless } = profile;
  const rows = profile.segments.map(({ min_size: least, max_size: most, route }, at) => {
    const sizes = least
      ? `from ${formatSize(least, unitless)}`
      : most
        ? `under ${formatSize(most, unitless)}`
        : "any";
    const inside = least && most ? Math.sqrt(least * most) : least * 3 || most / 3;
    const choose = () => inside && setSize(inside, unitless, least && most < least * 1.3 ? 4 : 2);
    const figures = [formatCapacity(route.capacity, unitless), formatTime(route.delay, unitless)];
    return [action(`segment ${at}`, sizes, choose), ...figures, via(route)];
  });
  const columns = { Size: "tight", Capacity: "number", Delay: "number", Via: "" };
  fill($("segments"), element("h2", {}, "Best route by size"), table(columns, rows, current));
});
