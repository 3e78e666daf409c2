// The History view: each version of a network, with who made it and why.

import { path, queryString } from "../common/api.js";
import { $, edit, element, fill, onChange, paragraph, span } from "../common/dom.js";
import { formatInstant } from "../common/instants.js";
import { listing, pager } from "../common/lists.js";
import { Resource } from "../common/resource.js";
import { counted, formatCapacity, formatTime } from "../common/units.js";
import { view } from "../common/view.js";
import { restoreLink } from "../map/changes.js";
import { drawnNetwork } from "../map/drawing.js";

const COLUMNS = { Version: "tight", Who: "", Why: "wide", What: "wide" };
const ORIGINS = {
  api: "by an edit",
  import: "by an import",
  cypher: "in Cypher",
  telemetry: "from telemetry",
};
const MOST_LINKS = 5;

const versions = new Resource();

/** Each value of a link that differs, before and after. */
function differences(before, after, unitless) {
  const formats = { capacity: formatCapacity, delay: (it) => formatTime(it ?? Infinity, unitless) };
  const text = (name, values) =>
    formats[name]?.(values[name], unitless) ?? (String(values[name] ?? "") || "none");
  return Object.keys({ ...before, ...after })
    .filter((name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]))
    .map((name) => `${name.replaceAll("_", " ")} ${text(name, before)} → ${text(name, after)}`)
    .join(", ");
}

function linkLine({ id, before, after }, version, network, unitless) {
  const { source, target, capacity } = after ?? before;
  const ends = [source, target].map((node) => network?.nameOf(node) ?? node).join(" – ");
  const what = !after
    ? "removed"
    : before
      ? differences(before, after, unitless)
      : `added at ${formatCapacity(capacity, unitless)}`;
  const isGone = !after && network && !network.linkAt.has(id);
  const restore = isGone && edit(`restore ${id} ${version}`, "Restore", () => restoreLink(id));
  return paragraph("", element("strong", {}, id), span("muted", ` ${ends}: `), what, " ", restore);
}

function summary(counts) {
  const part = ([name, count]) => name.replace(/^(\w+)s_/, (_, noun) => `${counted(count, noun)} `);
  return Object.entries(counts)
    .filter(([, count]) => count)
    .map(part)
    .join(", ");
}

const showRows = onChange((page, error, network, unitless, time, author, comment) => {
  function row({ version, time, author, origin, comment, counts, links }) {
    const shown = links.slice(0, MOST_LINKS);
    const isAll = d3.sum(Object.values(counts)) === shown.length;
    return [
      [version, paragraph("muted", formatInstant(time))],
      [author, paragraph("muted", ORIGINS[origin] ?? origin)],
      comment && paragraph("", comment),
      [
        version === 1 && "The network was created.",
        shown.map((it) => linkLine(it, version, network, unitless)),
        !isAll && paragraph("muted", `In all: ${summary(counts)}`),
      ],
    ];
  }
  // The log starts at version 2. Who made the first is in the network's own record.
  const first = { version: 1, time, author, comment, origin: "import", counts: {}, links: [] };
  const whole = page && { items: page.next ? page.items : [...page.items, first] };
  fill(
    $("history-rows"),
    listing(whole, error, { columns: COLUMNS, row }),
    pager(page, "Older versions"),
  );
});

export function showHistory(info) {
  const { name, created, version, unitless, author, comment } = info;
  const url = path`v1/networks/${name}/changes` + queryString({ before: view.before, limit: 25 });
  const { value, error } = versions.poll(url, [created, version]);
  showRows(value, error, drawnNetwork(info), unitless, created, author, comment);
}
