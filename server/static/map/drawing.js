// The network that is on show, which every view shares.

import { path } from "../common/api.js";
import { $ } from "../common/dom.js";
import { Resource } from "../common/resource.js";
import { Network } from "./network.js";

export const drawing = new Resource({
  prepare: (document, previous) => new Network(document, previous),
});

/** A large drawing takes a while, so a network that keeps changing must not keep restarting it. */
export function drawnNetwork({ name, created, version }) {
  const { value, error } = drawing.poll(path`page/drawings/${name}`, [created, version]);
  $("map-message").textContent = value ? "" : (error?.message ?? "Drawing…");
  return value;
}
