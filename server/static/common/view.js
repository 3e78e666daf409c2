// What is on show, which is all in the URL's query.

import { queryString } from "./api.js";

const TEXTS = [
  ..."tab network source target size overlay link plan job before at".split(" "),
  ..."form booking maintenance from to time by failure deadline search sort worst".split(" "),
];
const LISTS = ["fail", "risk"];

/** The changes that bring the calendar's side panel back to the form that books. */
export const NO_PANEL = { form: "", booking: "", maintenance: "" };

export const view = {};
let draw, frame, writing;

function read() {
  const query = new URLSearchParams(location.search);
  for (const name of TEXTS) view[name] = query.get(name) ?? "";
  for (const name of LISTS) view[name] = query.getAll(name);
}

const address = () => location.pathname + queryString(view);

function write() {
  clearTimeout(writing);
  history.replaceState(null, "", address());
}

/** Draw the page again, once, before the next frame. */
export function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

/** A step that the Back button undoes. */
export function go(changes) {
  write();
  const before = address();
  Object.assign(view, changes);
  if (address() !== before) history.pushState(null, "", address());
  redraw();
}

/** A change in passing. Browsers limit how often an address may change, so it follows later. */
export function adjust(changes) {
  Object.assign(view, changes);
  clearTimeout(writing);
  writing = setTimeout(write, 200);
  redraw();
}

/** Show a network afresh. */
export function open(network, changes = {}) {
  go({
    ...Object.fromEntries(TEXTS.map((name) => [name, ""])),
    fail: [],
    risk: [],
    network,
    ...changes,
  });
}

export function follow(drawPage) {
  draw = drawPage;
  read();
  addEventListener("popstate", () => {
    clearTimeout(writing);
    read();
    redraw();
  });
}
