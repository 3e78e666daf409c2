// The form that plans maintenance, with a preview of the bookings that it would move.

import { call } from "../common/api.js";
import { refresh } from "../common/catalogue.js";
import { $, action, element, fill, onChange, paragraph, report } from "../common/dom.js";
import { valuesOf } from "../common/forms.js";
import { formatInterval, inZone } from "../common/instants.js";
import { Resource } from "../common/resource.js";
import { linkChoices, nodeChoices, riskChoices, suggest } from "../common/suggestions.js";
import { counted } from "../common/units.js";
import { NO_PANEL, go, redraw, view } from "../common/view.js";
import { namesOf, via } from "../routes/profile.js";
import { badge, choose, chooser, stateOf } from "./chosen.js";

const KINDS = { links: "Link", nodes: "Node", risk_groups: "Risk group" };
const CHOICES = { links: linkChoices, nodes: nodeChoices, risk_groups: riskChoices };
const WORST_FIRST = ["stranded", "late"];
const MOST_MOVES = 50;

const [form, button, status] = ["works", "add-works", "works-status"].map($);
const [kindField, nameField] = ["cover-kind", "cover-name"].map($);
const impact = new Resource({ pause: 250 });
let current, isBusy;
let covered = [];

function cover(kind, name) {
  if (name && !covered.some((it) => it.kind === kind && it.name === name)) {
    covered = [...covered, { kind, name }];
  }
  redraw();
}

function coverTyped() {
  cover(kindField.value, nameField.value.trim());
  nameField.value = "";
}

function clear() {
  covered = [];
  form.reset();
}

const startAfresh = onChange(clear);
const clearStatus = onChange(() => report(status, ""));

const showCovered = onChange((items, network) => {
  const row = (item) => {
    const link = item.kind === "links" ? network?.linkAt.get(item.name) : undefined;
    const title = link === undefined ? "" : `, ${network.linkTitle(link)}`;
    const drop = action(`${item.kind} ${item.name}`, "Leave out", () => {
      covered = items.filter((other) => other !== item);
      redraw();
    });
    return paragraph("notice", `${KINDS[item.kind]} ${item.name}${title}. `, drop);
  };
  fill($("covered"), items.map(row));
});

/** Only what changes is said: the time, the path, or both. */
function moveRow({ id, old, new: moved }) {
  const [state, names] = [stateOf(moved), namesOf(old)];
  const aspects = [formatInterval, (booking) => `via ${via(booking, 9)}`];
  const change = (say) => {
    const [was, is] = [old, moved].map((booking) => booking.start && say(booking));
    return was !== is && [paragraph("", is), paragraph("muted", was && `was ${was}`)];
  };
  const title = names.length > 0 && element("strong", {}, `${names[0]} → ${names.at(-1)}`);
  const heading = [title, WORST_FIRST.includes(state) && badge(state), chooser("booking")(id)];
  return element("li", {}, paragraph("row", heading), aspects.map(change));
}

const showImpact = onChange((answer, error, hint) => {
  if (!answer) {
    return fill($("impact"), paragraph(error ? "error" : "muted", inZone(error?.message) ?? hint));
  }
  const { moves } = answer;
  const groups = WORST_FIRST.map((state) => moves.filter((it) => stateOf(it.new) === state));
  const harm = groups.map(
    ({ length }, at) => length > 0 && `, ${length} of them ${WORST_FIRST[at]}`,
  );
  const rows = [...new Set([...groups.flat(), ...moves])].slice(0, MOST_MOVES).map(moveRow);
  fill(
    $("impact"),
    element(
      "h2",
      {},
      "It would move ",
      moves.length ? counted(moves.length, "booking") : "nothing",
      harm,
    ),
    element("ol", {}, rows),
    moves.length > rows.length && paragraph("muted", `These are the first ${MOST_MOVES}.`),
  );
});

/** Returns what the map is to mark. */
export function showMaintenanceForm({ url, stamp, network }) {
  startAfresh(url);
  const names = (kind) => covered.filter((it) => it.kind === kind).map(({ name }) => name);
  const { comment, ...body } = valuesOf(form);
  for (const kind of Object.keys(KINDS)) body[kind] = names(kind);
  current = { url, body: { ...body, comment }, network };
  const isWhole = url && !form.hidden && covered.length && body.start && body.end;
  const { value, error, loading } = impact.want(isWhole && `${url}/impact`, stamp, url, body);
  const hint = "Say what it covers and when, to see what it would move.";
  showCovered(covered, network);
  showImpact(value, error, isWhole ? "Working…" : hint);
  clearStatus(JSON.stringify(body));
  $("impact").classList.toggle("stale", loading);
  button.disabled = isBusy || !value;
  return { ends: body.nodes, chosen: body.links };
}

form.oninput = redraw;
form.onsubmit = async (event) => {
  event.preventDefault();
  const { url, body } = current;
  isBusy = button.disabled = true;
  try {
    const { id } = await call("POST", `${url}/maintenance`, { body });
    clear();
    choose({ maintenance: id });
  } catch (error) {
    report(status, error);
  }
  isBusy = false;
  refresh();
};
suggest(nameField, () => CHOICES[kindField.value](current.network));
nameField.onchange = coverTyped;
nameField.onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  coverTyped();
};
$("link-works").onclick = () => {
  cover("links", view.link);
  go({ ...NO_PANEL, form: "maintenance" });
  requestAnimationFrame(() => form.elements.start.focus());
};
