// Alternatives, the backup and a split: asked of the service, listed, and laid over the map.

import { path, queryString } from "../common/api.js";
import { $, fill, key, onChange, paragraph, table } from "../common/dom.js";
import { timeOf, via } from "./profile.js";
import { Resource } from "../common/resource.js";
import { against, counted, formatCapacity, formatSize, formatTime } from "../common/units.js";
import { go, view } from "../common/view.js";

const COLOURS = ["#e08a1e", "#9b59c7", "#1aa08c", "#d9598c", "#7a8f1f", "#8a6a4f"];
const OPTIONS = { alternatives: { k: 4 }, backup: {}, split: {} };

const resource = new Resource({ pause: 150 });
const radios = [...document.getElementsByName("overlay")];
const colour = (at) => COLOURS[at % COLOURS.length];

function routeTable(routes, best) {
  const rows = routes.map((route, at) => [
    key("", colour(at)),
    via(route),
    [formatTime(route.time, route.unitless), paragraph("muted", against(route.time, best))],
  ]);
  return table({ "": "", Via: "", Time: "number" }, rows);
}

function splitTable({ parts, time, unitless }, best) {
  const rows = parts.map((part, at) => [
    key("", colour(at)),
    via(part),
    [formatSize(part.size, unitless), paragraph("muted", formatCapacity(part.rate, unitless))],
  ]);
  const summary = `${formatTime(time, unitless)} over ${counted(parts.length, "path")}`;
  return [
    paragraph("", `${summary}, ${against(time, best)}.`),
    table({ "": "", Via: "", Share: "number" }, rows),
  ];
}

/** Returns the paths that it has listed. */
const list = onChange((kind, answer, error, route) => {
  const box = $("overlay-routes");
  if (!answer) {
    fill(box, kind && paragraph(error ? "error" : "muted", error?.message ?? "Working…"));
    return [];
  }
  // The answer may be for the size before this one, so it is compared at its own.
  const size = answer.size ?? answer.routes[0].size;
  const best = timeOf(route, size);
  if (kind === "split") {
    fill(box, splitTable(answer, best));
    return answer.parts;
  }
  const isOther = ({ links }) => JSON.stringify(links) !== JSON.stringify(route.links);
  const routes = kind === "backup" ? [answer] : answer.routes.filter(isOther).slice(0, 3);
  fill(
    box,
    kind === "backup" &&
      paragraph("muted", "The quickest route that shares no link with the best."),
    routes.length ? routeTable(routes, best) : paragraph("muted", "There is no other route."),
  );
  return routes;
});

/** Returns the paths to draw, as {links, colour}. */
export function showOverlays(question, stamp, size, route) {
  const kind = route && Object.hasOwn(OPTIONS, view.overlay) ? view.overlay : "";
  // Of equal routes another process may pick another, so a backup is for the one that is shown.
  const terms = { ...question, ...OPTIONS[kind], primary: kind === "backup" && route.links };
  const subject = path`v1/networks/${view.network}/${kind}` + queryString(terms);
  resource.want(kind && `${subject}&${new URLSearchParams({ size })}`, stamp, subject);
  $("overlays").hidden = !route;
  $("overlay-routes").classList.toggle("stale", resource.loading);
  for (const radio of radios) radio.checked = radio.value === kind;
  const paths = list(kind, resource.value, resource.error, route);
  return paths.map(({ links }, at) => ({ links, colour: colour(at) }));
}

for (const radio of radios) radio.onchange = () => go({ overlay: radio.value });
