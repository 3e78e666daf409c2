// One more question about the transfer: asked of the service, listed, and laid over the map.

import { path, queryString } from "../common/api.js";
import { $, fill, onChange, paragraph } from "../common/dom.js";
import { Resource } from "../common/resource.js";
import { go, view } from "../common/view.js";
import { alternatives, backup, split } from "./paths.js";
import { failingKind, failures, upgrades } from "./what-if.js";

/**
 * By the question's name. `terms(route)` gives its own parameters, or nothing while one is missing.
 * `show(answer, route, network)` gives the `content` to list, and what `showMap` is to mark.
 * `otherwise` is what to ask if there is no such route.
 */
const OVERLAYS = { alternatives, backup, split, failures, upgrades };

const [first, second] = [new Resource({ pause: 150 }), new Resource({ pause: 150 })];
const radios = [...document.getElementsByName("overlay")];
const showDeadline = onChange((text) => ($("deadline").value = text));

const list = onChange((overlay, answer, error, note, route, network) => {
  const lack = overlay && paragraph(error ? "error" : "muted", error?.message ?? note);
  const { content, ...marks } = answer ? overlay.show(answer, route, network) : { content: lack };
  fill($("overlay-routes"), content);
  return marks;
});

/** Returns what the map is to mark. */
export function showOverlays(question, stamp, size, route, network) {
  const kind = route && Object.hasOwn(OVERLAYS, view.overlay) ? view.overlay : "";
  const overlay = OVERLAYS[kind];
  const terms = overlay?.terms(route);
  const follow = (resource, name, own) => {
    const subject =
      path`v1/networks/${view.network}/${name}` + queryString({ ...question, ...own });
    return resource.want(own && `${subject}&${new URLSearchParams({ size })}`, stamp, subject);
  };
  const hasNone = follow(first, kind, terms).error?.problem?.type === "urn:quickroute:no-route";
  const other = hasNone ? overlay.otherwise : undefined;
  follow(second, other?.name, other && {});
  const resource = other ? second : first;
  $("overlays").hidden = !route;
  $("overlay-routes").classList.toggle("stale", resource.loading);
  for (const radio of radios) radio.checked = radio.value === kind;
  $("by").parentElement.hidden = overlay !== failures;
  $("by").value = failingKind(view.by);
  $("deadline").parentElement.hidden = overlay !== upgrades;
  showDeadline(view.deadline);
  const note = terms ? "Working…" : overlay?.hint;
  return list(other ?? overlay, resource.value, resource.error, note, route, network, view.failure);
}

for (const radio of radios) radio.onchange = () => go({ overlay: radio.value });
$("by").onchange = () => go({ by: $("by").value, failure: "" });
$("deadline").onchange = () => go({ deadline: $("deadline").value.trim() });
