// The Links view: a table to search and sort, and the network as a file.

import { path, send } from "../common/api.js";
import {
  $,
  action,
  edit,
  element,
  fill,
  onChange,
  paragraph,
  report,
  span,
  table,
} from "../common/dom.js";
import { pager } from "../common/lists.js";
import { counted, formatCapacity, formatTime } from "../common/units.js";
import { adjust, go, view } from "../common/view.js";
import { addLink, editLink, removeLink } from "../map/changes.js";
import { drawing, drawnNetwork } from "../map/drawing.js";
import { chooseLink } from "../map/link.js";
import { revealLink } from "../map/map.js";

const PAGE = 50;
const COLUMNS = {
  Link: "",
  From: "",
  To: "",
  Capacity: "number",
  Delay: "number",
  Notes: "wide",
  "(Actions)": "actions writes",
};
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** What the first columns are sorted by. */
const KEYS = {
  link: (network, link) => network.links[link],
  from: (network, link) => network.names[network.source[link]],
  to: (network, link) => network.names[network.target[link]],
  capacity: (network, link) => network.capacity[link],
  delay: (network, link) => network.delay[link],
};

const notes = (network, link) =>
  [
    network.isDown(link) && "down",
    network.directed[link] && "one way",
    network.estimated.has(link) && "estimated",
    ...network.risksOf(link),
  ].filter(Boolean);

const searchable = onChange((network) =>
  network.links.map((id, link) => {
    const ends = [network.source[link], network.target[link]];
    const names = ends.flatMap((node) => [network.nodes[node], network.names[node]]);
    const capacity = formatCapacity(network.capacity[link], network.unitless);
    return [id, ...names, capacity, ...notes(network, link)].join(" ").toLowerCase();
  }),
);

/** `sort` is a key's name, after a minus to go downward. */
const sorted = onChange((network, sort) => {
  const [name, links] = [sort.replace(/^-/, ""), [...network.links.keys()]];
  if (!Object.hasOwn(KEYS, name)) return links;
  const keys = links.map((link) => KEYS[name](network, link));
  const compare = typeof keys[0] === "string" ? byName : d3.ascending;
  return links.sort((one, other) => compare(keys[one], keys[other]) * (name === sort ? 1 : -1));
});

function row(network, link) {
  const [id, { unitless }] = [network.links[link], network];
  function show() {
    chooseLink(id, { tab: "", before: "" });
    requestAnimationFrame(() => revealLink(link));
  }
  const badge = (note) => [span(`badge ${note === "down" ? "bad" : ""}`, note), " "];
  return [
    action(`map ${id}`, id, show),
    KEYS.from(network, link),
    KEYS.to(network, link),
    formatCapacity(network.capacity[link], unitless),
    formatTime(network.delay[link], unitless),
    notes(network, link).map(badge),
    [
      edit(`edit ${id}`, "Edit", () => editLink(network, id)),
      edit(`remove ${id}`, "Remove", () => removeLink(network, id)),
    ],
  ];
}

function sortable(made, sort) {
  Object.keys(KEYS).forEach((name, at) => {
    const heading = made.tHead.rows[0].cells[at];
    const turn = () => go({ sort: sort === name ? `-${name}` : name, before: "" });
    heading.ariaSort = { [name]: "ascending", [`-${name}`]: "descending" }[sort] ?? null;
    fill(heading, action(`sort ${name}`, heading.textContent, turn));
  });
  return made;
}

const showRows = onChange((network, error, search, sort, before) => {
  $("link-count").textContent = "";
  if (!network)
    return fill($("link-rows"), paragraph(error ? "error" : "muted", error?.message ?? "Loading…"));
  const [texts, words] = [searchable(network), search.toLowerCase().split(/\s+/)];
  const found = sorted(network, sort).filter((link) =>
    words.every((it) => texts[link].includes(it)),
  );
  const first = before > 0 && before < found.length ? Math.floor(before) : 0;
  const rows = found.slice(first, first + PAGE).map((link) => row(network, link));
  const last = first + rows.length;
  const part = rows.length < found.length ? `${first + 1} to ${last} of ` : "";
  $("link-count").textContent = part + counted(found.length, "link") + (search && " found");
  fill(
    $("link-rows"),
    rows.length > 0 && sortable(table(COLUMNS, rows), sort),
    pager({ next: last < found.length && String(last) }, "More links"),
  );
});

export function showLinks(info) {
  const network = drawnNetwork(info);
  $("add-link").disabled = !network;
  if ($("link-search").value !== view.search) $("link-search").value = view.search;
  showRows(network, drawing.error, view.search, view.sort, view.before);
}

async function download(network, format) {
  const response = await send("GET", path`v1/networks/${network}/export?format=${format}`);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: `${network}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

$("link-search").oninput = () => adjust({ search: $("link-search").value, before: "" });
$("add-link").onclick = () => addLink(drawing.value, (id) => go({ search: id, before: "" }));
for (const button of document.querySelectorAll("[data-export]")) {
  button.onclick = () => {
    report($("links-status"), "");
    download(view.network, button.dataset.export).catch((error) =>
      report($("links-status"), error),
    );
  };
}
