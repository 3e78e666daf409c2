// The map: its camera, and what the pointer and the keyboard do on it.

import { $, fill, key, onChange } from "../common/dom.js";
import { formatCapacity, rounded } from "../common/units.js";
import { NO_PANEL, adjust, go, view } from "../common/view.js";
import { Geometry } from "./geometry.js";
import { loadLand } from "./land.js";
import { paintNetwork, paintRoutes } from "./painter.js";

const MARGIN = 48;
const SETTLE_MS = 120;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const [frame, base, surface, tooltip] = ["map", "network-layer", "route-layer", "tooltip"].map($);
const selection = d3.select(surface);
const size = () => [frame.clientWidth, frame.clientHeight];
const zoom = d3
  .zoom()
  .clickDistance(4)
  .extent(() => [[0, 0], size()]);

let network, marks, use, geometry, settling, cameraText, gestureStart;

/** The camera that shows all these nodes. */
function fitting(nodes) {
  const [width, height] = size();
  const [[left, right], [top, bottom]] = [0, 1].map((axis) =>
    d3.extent(nodes, (node) => network.points[node][axis]),
  );
  const room = (pixels) => Math.max(pixels - 2 * MARGIN, 0.8 * pixels);
  const scale = 1 / (Math.max((right - left) / room(width), (bottom - top) / room(height)) || 0.02);
  return centred((left + right) / 2, (top + bottom) / 2, scale);
}

function centred(x, y, scale) {
  const [width, height] = size();
  return d3.zoomIdentity
    .translate(width / 2, height / 2)
    .scale(scale)
    .translate(-x, -y);
}

/** Put the camera where the URL says, or else on the whole network. */
function aim() {
  if (!network?.nodes.length || !frame.clientWidth) return;
  const whole = fitting(network.busiestFirst);
  const [x, y, scale] = view.at.split("_").map(Number);
  zoom.scaleExtent([whole.k / 2, whole.k * 20000]);
  cameraText = view.at;
  zoom.transform(
    selection,
    Number.isFinite(x + y + scale) && scale > 0 ? centred(x, y, scale) : whole,
  );
  paint();
}

function paint() {
  clearTimeout(settling);
  if (!network) return;
  const { k, x, y } = d3.zoomTransform(surface);
  geometry = new Geometry(network, { scale: k, left: x, top: y }, ...size());
  base.style.transform = "";
  paintNetwork(base, geometry);
  paintRoutes(surface, geometry, marks);
}

/** While a large network moves, its picture is only stretched. It is painted once it rests. */
function moved({ transform: { k, x, y } }) {
  tooltip.hidden = true;
  clearTimeout(settling);
  const stretched = network?.dense && geometry;
  settling = setTimeout(paint, stretched ? SETTLE_MS : 0);
  if (!stretched) return;
  const ratio = k / geometry.scale;
  const [left, top] = [x - geometry.left * ratio, y - geometry.top * ratio];
  base.style.transform = `translate(${left}px, ${top}px) scale(${ratio})`;
  const { width, height } = geometry;
  paintRoutes(surface, new Geometry(network, { scale: k, left: x, top: y }, width, height), marks);
}

function rememberCamera() {
  const camera = d3.zoomTransform(surface);
  const middle = camera.invert(size().map((pixels) => pixels / 2));
  cameraText = [...middle, camera.k].map((value) => rounded(value, 7)).join("_");
  adjust({ at: cameraText });
}

function steer(move) {
  if (!geometry) return;
  move();
  rememberCamera();
}

const zoomBy = (factor) => steer(() => zoom.scaleBy(selection, factor));
const fit = (nodes) => steer(() => zoom.transform(selection, fitting(nodes)));
const fitAll = () => adjust({ at: "" });

function pressed(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const pan = PANS[event.key]?.map((way) => (way * 80) / d3.zoomTransform(surface).k);
  if (pan) steer(() => zoom.translateBy(selection, ...pan));
  else if (event.key === "+" || event.key === "=") zoomBy(1.6);
  else if (event.key === "-") zoomBy(1 / 1.6);
  else if (event.key === "0") fitAll();
  else return;
  event.preventDefault();
}

function clicked(event) {
  const { node, link } = geometry?.pick(...d3.pointer(event)) ?? {};
  if (node === undefined) go({ link: network?.links[link] ?? "" });
  else if (view.source && !view.target) go({ ...NO_PANEL, target: network.handle(node) });
  else go({ ...NO_PANEL, source: network.handle(node), target: "" });
}

function hovered(event) {
  if (!geometry || event.buttons) return;
  const [x, y] = d3.pointer(event);
  const { node, link } = geometry.pick(x, y);
  const text =
    link === undefined
      ? network.names[node]
      : [network.linkTitle(link), network.linkFigures(link), ...(use?.notes?.(link) ?? [])].join(
          "\n",
        );
  surface.style.cursor = text ? "pointer" : "grab";
  Object.assign(tooltip, { hidden: !text, textContent: text ?? "" });
  tooltip.style.left = `${Math.min(x + 12, geometry.width - 200)}px`;
  tooltip.style.top = `${Math.min(y + 16, geometry.height - 50)}px`;
}

/** `colours` maps each tint's meaning to its colour, and takes the place of the widths. */
const showLegend = onChange((network, colours) => {
  function sample(level) {
    const made = key(
      `${network.hasRanges ? "from " : ""}${formatCapacity(level, network.unitless)}`,
      "link",
    );
    made.classList.add("exact");
    made.style.setProperty("--pixels", network.width(level));
    return made;
  }
  const down = network?.links.some((_, link) => network.isDown(link)) && key("down", "down", 2);
  if (down) down.style.setProperty("--dash", "dashed");
  const note = network?.kind === "layout" && "No coordinates: laid out by hops";
  const tints = Object.entries(colours ?? {}).map(([text, colour]) => key(text, colour, 4));
  fill($("legend"), !colours && network?.classes.map(sample), tints, down, note);
});

const adopt = onChange((given) => {
  [network, geometry] = [given, null];
  for (const canvas of network?.nodes.length ? [] : [base, surface]) canvas.width = 0;
  aim();
});

const showMarks = onChange(() => geometry && paintRoutes(surface, geometry, marks));

/**
 * `route` and each of `overlays` have link ids, of which the drawing may lack the newest.
 * A view may add the links' `use`, and mark other `ends`, and more `chosen` and `failed` links.
 */
export function showMap(given, route, { overlays = [], ...more }) {
  const { ends = [view.source, view.target], chosen = [], failed = [] } = more;
  use = more.use;
  const known = (positions) => positions.filter((position) => position !== undefined);
  const links = (ids) => known(ids.map((id) => given?.linkAt.get(id)));
  marks = {
    ends: known(ends.map((name) => given?.findNode(name))),
    stops: known((route?.nodes ?? []).map((id) => given?.nodeAt.get(String(id)))),
    route: links(route?.links ?? []),
    overlays: overlays.map(({ colour, links: ids }) => ({ colour, links: links(ids) })),
    tints: use?.tints ?? [],
    failed: links([
      ...view.fail,
      ...view.risk.flatMap((it) => given?.risks.get(it) ?? []),
      ...failed,
    ]),
    chosen: links([view.link, ...chosen]),
  };
  $("fit-route").disabled = marks.stops.length < 2;
  showLegend(given, given && use?.colours);
  adopt(given);
  if (view.at !== cameraText) aim();
  showMarks(JSON.stringify(marks));
}

/** Bring a link into view, if it is out of it or too small to see. */
export function revealLink(link) {
  const ends = [network.source[link], network.target[link]];
  if (network.dense || !ends.every((node) => geometry?.shows(node))) {
    fit(ends);
    zoomBy(1 / 4);
  }
}

zoom.on("start", ({ transform }) => (gestureStart = String(transform))).on("zoom", moved);
zoom.on("end", ({ sourceEvent, transform }) => {
  // A click is a gesture too, and must not pin a camera that is fitting the whole network.
  if (sourceEvent && String(transform) !== gestureStart) rememberCamera();
});
selection.call(zoom).on("dblclick.zoom", null);
selection.on("click", clicked).on("pointermove", hovered).on("keydown", pressed);
selection.on("pointerleave", () => (tooltip.hidden = true));
$("zoom-in").onclick = () => zoomBy(1.6);
$("zoom-out").onclick = () => zoomBy(1 / 1.6);
$("fit-all").onclick = fitAll;
$("fit-route").onclick = () => fit(marks.stops);
matchMedia("(prefers-color-scheme: dark)").onchange = paint;
new ResizeObserver(aim).observe(frame);
loadLand().then(aim, () => {}); // the map is whole without it
