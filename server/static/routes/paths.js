// The overlays that are other paths: alternatives, the backup and a split.

import { key, paragraph, table } from "../common/dom.js";
import { against, counted, formatCapacity, formatSize, formatTime } from "../common/units.js";
import { timeOf, via } from "./profile.js";

const colour = (at) => `path-${at % 6}`;
const drawn = (paths) => paths.map(({ links }, at) => ({ links, colour: colour(at) }));

/** An answer may be for the size before this one, so each is compared at its own. */
export const timeAgainst = (other, route) => [
  formatTime(other.time, other.unitless),
  paragraph("muted", against(other.time, timeOf(route, other.size))),
];

function listRoutes(routes, route, note) {
  const rows = routes.map((other, at) => [
    key("", colour(at)),
    via(other),
    timeAgainst(other, route),
  ]);
  const list = rows.length
    ? table({ "(Colour)": "", Via: "", Time: "number" }, rows)
    : paragraph("muted", "There is no other route.");
  return { content: [paragraph("muted", note), list], overlays: drawn(routes) };
}

export const alternatives = {
  terms: () => ({ k: 4 }),
  show({ routes }, route) {
    const isOther = ({ links }) => JSON.stringify(links) !== JSON.stringify(route.links);
    return listRoutes(routes.filter(isOther).slice(0, 3), route);
  },
};

const pair = {
  name: "pair",
  show({ primary, backup, optimal }, route) {
    const proof = optimal ? "No pair has a quicker second route." : "A quicker pair may exist.";
    const note = `The best route has no backup, but these two share no link. ${proof}`;
    return listRoutes([primary, backup], route, note);
  },
};

export const backup = {
  otherwise: pair,
  // Of equal routes another process may pick another, so a backup is for the one that is shown.
  terms: (route) => ({ primary: route.links }),
  show: (answer, route) =>
    listRoutes([answer], route, "The quickest route that shares no link with the best."),
};

export const split = {
  terms: () => ({}),
  show({ parts, size, time, unitless }, route) {
    const rows = parts.map((part, at) => [
      key("", colour(at)),
      via(part),
      [formatSize(part.size, unitless), paragraph("muted", formatCapacity(part.rate, unitless))],
    ]);
    const summary = `${formatTime(time, unitless)} over ${counted(parts.length, "path")}`;
    const content = [
      paragraph("", `${summary}, ${against(time, timeOf(route, size))}.`),
      table({ "(Colour)": "", Via: "", Share: "number" }, rows),
    ];
    return { content, overlays: drawn(parts) };
  },
};
