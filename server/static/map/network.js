// A network as the page holds it: the columns of endpoints/page.py, with look-ups.

import { delayText, formatCapacity, formatTime } from "../common/units.js";

const DENSE = 2000; // links
const WIDTHS = [0.75, 1.25, 2, 3];
const DENSE_WIDTHS = [0.3, 0.8, 1.5, 2.5];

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
    const levels = d3.sort(new Set(this.capacity.filter((value) => value && value < Infinity)));
    const count = Math.min(levels.length, WIDTHS.length);
    /** The least capacity of each class of width. Each has as many distinct capacities as the next. */
    this.classes = d3.range(count).map((at) => levels[Math.floor((at * levels.length) / count)]);
    this.hasRanges = levels.length > count;
    this.risks = d3.rollup(
      Object.entries(this.risk_groups).flatMap(([id, groups]) => groups.map((it) => [it, id])),
      (pairs) => pairs.map(([, id]) => id),
      ([group]) => group,
    );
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

  /** In pixels. */
  width(capacity) {
    const last = this.classes.length - 1;
    const at = last > 0 ? (d3.bisectRight(this.classes, capacity) - 1) / last : 1 / 3;
    return (this.dense ? DENSE_WIDTHS : WIDTHS)[Math.round(at * (WIDTHS.length - 1))];
  }

  risksOf(link) {
    return Object.hasOwn(this.risk_groups, this.links[link])
      ? this.risk_groups[this.links[link]]
      : [];
  }

  /** What to call the link with this id, which the drawing may lack. */
  titleOf(id) {
    return this.linkAt.has(id) ? this.linkTitle(this.linkAt.get(id)) : id;
  }

  /** A link's figures as they can be typed back. */
  linkTexts(link) {
    const [capacity, { unitless }] = [this.capacity[link], this];
    return {
      capacity: capacity === Infinity ? "inf" : formatCapacity(capacity, unitless, 6),
      delay: delayText(this.delay[link], unitless),
    };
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
