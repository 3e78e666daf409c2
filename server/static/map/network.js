// A network as the page holds it: the columns of server/page.py, with look-ups.

import { formatCapacity, formatTime } from "../common/units.js";

export const DENSE = 2000; // links

export class Network {
  constructor(document, previous) {
    Object.assign(this, document);
    this.capacity = this.capacity.map((value) => value ?? Infinity);
    this.delay = this.delay.map((value) => value ?? Infinity);
    this.estimated = new Set(this.estimated);
    this.names = this.nodes.map((id, node) => this.labels[node] || id);
    this.nodeAt = new Map(this.nodes.map((id, node) => [id, node]));
    this.linkAt = new Map(this.links.map((id, link) => [id, link]));
    this.dense = this.links.length > DENSE;

    // A layout depends on the links, and the picture should not jump when one changes.
    const laidOut = this.kind === "layout" && previous?.kind === "layout";
    if (laidOut && this.nodes.every((id) => previous.nodeAt.has(id))) {
      this.points = this.nodes.map((id) => previous.points[previous.nodeAt.get(id)]);
    }

    const degree = new Uint32Array(this.nodes.length);
    for (const node of this.source.concat(this.target)) degree[node]++;
    this.busiestFirst = d3.sort(this.nodes.keys(), (node) => -degree[node]);
    this.levels = d3.sort(new Set(this.capacity.filter((value) => value && value < Infinity)));
  }

  /** The position of the node with this id, or else of the only one with this label. */
  findNode(name) {
    if (this.nodeAt.has(name)) return this.nodeAt.get(name);
    const node = name ? this.labels.indexOf(name) : -1;
    return node >= 0 && this.labels.lastIndexOf(name) === node ? node : undefined;
  }

  /** What to type for a node: its label, if that finds it. */
  handle(node) {
    return this.findNode(this.names[node]) === node ? this.names[node] : this.nodes[node];
  }

  /** What to call the node with this id, which the drawing may lack. */
  nameOf(id) {
    return this.names[this.nodeAt.get(String(id))] ?? String(id);
  }

  isDown(link) {
    return this.capacity[link] === 0 || this.delay[link] === Infinity;
  }

  /** Pixels, in steps of a quarter, by the logarithm of capacity. */
  width(capacity) {
    const [least, most] = [this.levels[0], this.levels.at(-1)];
    const share =
      least < most ? Math.min(Math.log(capacity / least) / Math.log(most / least), 1) : 0.4;
    return Math.round(4 * (this.dense ? 0.5 + 0.5 * share ** 2 : 0.75 + 2.75 * share ** 2)) / 4;
  }

  linkTitle(link) {
    const [from, to] = [this.source, this.target].map((end) => this.names[end[link]]);
    return `${from} ${this.directed[link] ? "→" : "–"} ${to}`;
  }

  linkFigures(link) {
    if (this.isDown(link)) return "down";
    const capacity = formatCapacity(this.capacity[link], this.unitless);
    return `${capacity}, ${formatTime(this.delay[link], this.unitless)}`;
  }
}
