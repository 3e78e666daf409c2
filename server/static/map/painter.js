// The map's two layers: the network, and over it the routes and names, which change more often.

import { paintLand } from "./land.js";

const MOST_NAMES = 300;
const CROWDED = 1500; // nodes in view, whose dots and arrows would hide the links
const STYLE = getComputedStyle(document.documentElement);
const FONT = STYLE.fontFamily;

/** The present value of a colour that colours.css names. */
const paint = (colour) => STYLE.getPropertyValue(`--${colour}`);

/** A clean canvas, on which links are cut off at the seam until `restore`. */
function begin(canvas, { width, height, turn, west }) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.save();
  if (turn) {
    pen.rect(west, 0, turn, height);
    pen.clip();
  }
  return pen;
}

function stroke(pen, geometry, links, colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: paint(colour), lineWidth: width });
  pen.setLineDash(dashes);
  // Many short paths are drawn far sooner than one long path that crosses itself.
  for (const link of links) {
    pen.beginPath();
    geometry.trace(pen, link);
    pen.stroke();
  }
}

function dot(pen, { x, y }, node, radius, inside, edge, width) {
  Object.assign(pen, { fillStyle: paint(inside), strokeStyle: paint(edge), lineWidth: width });
  pen.beginPath();
  pen.arc(x[node], y[node], radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

/** Arrowheads on the one-way links that are long enough to bear one. */
function arrows(pen, geometry) {
  pen.fillStyle = paint("muted");
  geometry.network.directed.forEach((directed, link) => {
    for (const ends of directed ? geometry.strokes(link) : []) {
      const [dx, dy] = [ends[2] - ends[0], ends[3] - ends[1]];
      const length = Math.hypot(dx, dy);
      if (length < 50) continue;
      const [[x, y], u, v] = [geometry.middle(link, ends), (4 * dx) / length, (4 * dy) / length];
      pen.beginPath();
      pen.moveTo(x + u, y + v);
      pen.lineTo(x - u - v, y - v + u);
      pen.lineTo(x - u + v, y - v - u);
      pen.fill();
    }
  });
}

export function paintNetwork(canvas, geometry) {
  const [pen, { network, visible }] = [begin(canvas, geometry), geometry];
  paintLand(pen, geometry, paint("land"));
  const widthOf = (link) => (network.isDown(link) ? 0 : network.width(network.capacity[link]));
  for (const [width, links] of d3.group(network.links.keys(), widthOf)) {
    if (width) stroke(pen, geometry, links, "link", width);
    else stroke(pen, geometry, links, "down", 1.25, [3, 3]);
  }
  if (visible.length < CROWDED) arrows(pen, geometry);
  pen.restore();
  pen.fillStyle = paint("load");
  for (const node of visible) {
    if (visible.length <= MOST_NAMES) dot(pen, geometry, node, 3, "paper", "muted", 1.25);
    else if (visible.length < CROWDED)
      pen.fillRect(geometry.x[node] - 1, geometry.y[node] - 1, 2, 2);
  }
}

function pointsAlong([x0, y0, x1, y1]) {
  const steps = Math.min(Math.hypot(x1 - x0, y1 - y0) / 8, 200);
  return d3
    .range(steps)
    .map((step) => [x0 + ((x1 - x0) * step) / steps, y0 + ((y1 - y0) * step) / steps]);
}

/** Each name takes the first free place around its node, or is left out. */
function paintNames(pen, geometry, nodes, strong, route) {
  const taken = [];
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: paint("sea"), lineWidth: 3 });
  const dots = [...nodes].map((node) => [geometry.x[node], geometry.y[node]]);
  dots.push(...route.flatMap((link) => geometry.strokes(link)).flatMap(pointsAlong));
  for (const node of nodes) {
    const [name, bold] = [geometry.network.names[node], strong.has(node)];
    const text = name.length > 30 ? `${name.slice(0, 29)}…` : name;
    pen.font = `${bold ? "600 12px" : "11px"} ${FONT}`;
    const half = pen.measureText(text).width / 2;
    const inRoom = ([x, y]) =>
      x > half &&
      x < geometry.width - half &&
      taken.every(
        ([at, on, reach]) => Math.abs(x - at) > half + reach + 4 || Math.abs(y - on) > 13,
      );
    const offDots = ([x, y]) =>
      dots.every(([at, on]) => Math.abs(x - at) > half + 3 || Math.abs(y - on) > 8);
    const places = [
      [0, -13],
      [0, 14],
      [half + 9, 0],
      [-half - 9, 0],
      [half + 4, 12],
      [-half - 4, -12],
    ]
      .map(([dx, dy]) => [geometry.x[node] + dx, geometry.y[node] + dy])
      .filter(inRoom);
    const place = places.find(offDots) ?? (bold && places[0]);
    if (!place) continue;
    taken.push([...place, half]);
    pen.fillStyle = paint(bold ? "ink" : "muted");
    pen.strokeText(text, ...place);
    pen.fillText(text, ...place);
  }
}

/** Paths that share a link run side by side on it, as on a metro map. */
function paintOverlays(pen, geometry, overlays, route) {
  const users = new Map(route.map((link) => [link, 1]));
  pen.lineWidth = 2.5;
  for (const { links, colour } of overlays) {
    pen.strokeStyle = paint(colour);
    pen.beginPath();
    for (const link of links) {
      const before = users.get(link) ?? 0;
      users.set(link, before + 1);
      geometry.trace(pen, link, 3.5 * Math.ceil(before / 2) * (-1) ** before);
    }
    pen.stroke();
  }
}

/** Nodes and links are positions. `overlays` and `tints` are {links, colour}, and a tint has `nodes` too. */
export function paintRoutes(canvas, geometry, marks) {
  const { ends, stops, route, overlays, tints, failed, chosen } = marks;
  const pen = begin(canvas, geometry);
  pen.lineCap = "round";
  stroke(pen, geometry, chosen, "halo", 14);
  const covered = new Set([route, ...overlays.map(({ links }) => links)].flat());
  for (const { links, colour } of tints) {
    const beneath = links.filter((link) => covered.has(link));
    stroke(pen, geometry, links, colour, geometry.network.dense ? 2.5 : 4);
    stroke(pen, geometry, beneath, colour, 9);
  }
  paintOverlays(pen, geometry, overlays, route);
  stroke(pen, geometry, route, "quickest", 4);
  pen.lineCap = "butt";
  stroke(pen, geometry, failed, "sea", 5);
  stroke(pen, geometry, failed, "down", 2.5, [5, 4]);
  pen.restore();

  const { source, target } = geometry.network;
  const tinted = tints.flatMap(({ links }) => links.flatMap((it) => [source[it], target[it]]));
  for (const node of geometry.visible.length <= MOST_NAMES ? new Set(tinted) : []) {
    dot(pen, geometry, node, 3, "paper", "muted", 1.25);
  }
  for (const { nodes = [], colour } of tints) {
    for (const node of nodes) dot(pen, geometry, node, 8, colour, colour, 1);
  }
  const few = stops.length <= 30 || geometry.visible.length <= MOST_NAMES;
  const marked = [...ends, ...(few ? stops : [])].filter((node) => geometry.shows(node));
  for (const node of marked) dot(pen, geometry, node, 3.5, "paper", "quickest", 2);
  for (const node of ends) dot(pen, geometry, node, 6.5, "quickest", "paper", 2);
  const others = geometry.visible.length <= MOST_NAMES ? geometry.visible : [];
  paintNames(pen, geometry, new Set([...marked, ...others]), new Set(marked), few ? route : []);
}
