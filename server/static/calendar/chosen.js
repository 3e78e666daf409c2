// The booking or the maintenance that is chosen: its facts, its history, and what can be done to it.

import { hasDotSegment, path } from "../common/api.js";
import {
  $,
  action,
  definitions,
  edit,
  element,
  fill,
  key,
  listed,
  onChange,
  paragraph,
  report,
  span,
} from "../common/dom.js";
import { formatInstant, formatInterval, inZone } from "../common/instants.js";
import { authorship, command, deletion } from "../common/lists.js";
import { Resource } from "../common/resource.js";
import { formatCapacity, formatSize, formatTime } from "../common/units.js";
import { NO_PANEL, go, view } from "../common/view.js";
import { deliveriesIn } from "../lists/deliveries.js";
import { chooseLink } from "../map/link.js";
import { namesOf } from "../routes/profile.js";
import { editBooking } from "./booking-form.js";
import { reveal } from "./period.js";

const TONES = { booked: "busy", running: "good", late: "warn", stranded: "bad", conflict: "bad" };
const ENDED = ["done", "cancelled", "expired"];
const FORMER = "ink";

const [record, history] = [new Resource(), new Resource()];
const status = $("chosen-status");
const showDeliveries = deliveriesIn($("chosen-deliveries"));
let revealed;

/** `choice` is {booking} or {maintenance}, with its id. */
export function choose(choice) {
  const isChosen = Object.entries(choice).every(([kind, id]) => view[kind] === id);
  if (!isChosen) go({ ...NO_PANEL, time: "", ...choice });
  requestAnimationFrame(() => $("chosen-facts").scrollIntoView({ block: "nearest" }));
}

export const chooser = (kind) => (id) => action(`${kind} ${id}`, id, () => choose({ [kind]: id }));

/** What names a booking in a path. The id of one that has ended may be another's by now. */
export const referenceTo = ({ id, uid, state }) =>
  ENDED.includes(state) || hasDotSegment(id) ? uid : id;

/** The one word that matters most about a booking. */
export function stateOf({ state, late, conflict }) {
  if (ENDED.includes(state) || state === "stranded") return state;
  return conflict ? "conflict" : late ? "late" : state;
}

export const badge = (word) => span(`badge ${TONES[word] ?? ""}`, word);

/** Where and when a booking or an offer goes, as rows for `definitions`. */
export function placeOf(booking) {
  const { start, end, rate, links } = booking;
  if (!start) return [];
  const [first, ...others] = namesOf(booking);
  const hop = (name, at) => [" → ", action(`hop ${at}`, name, () => chooseLink(links[at]))];
  const seconds = (new Date(end) - new Date(start)) / 1000;
  return [
    ["When", formatInterval(booking)],
    ["Rate", `${formatCapacity(rate)} for ${formatTime(seconds)}`],
    ["Path", [first, others.map(hop)]],
  ];
}

function heading(title, ...badges) {
  const close = action("close", "Close", () => go(NO_PANEL));
  return element("div", { className: "row" }, element("h2", {}, title), badges, close);
}

function commands(url, booking, network) {
  const { id, state, earlier, plan } = booking;
  if (ENDED.includes(state)) return null;
  const hasBegun = state === "running" || earlier.length > 0;
  const question = {
    title: `Cancel ${id}`,
    note: "This frees what it holds, and cannot be undone.",
  };
  return element(
    "div",
    { className: "row commands" },
    !plan && edit("edit booking", "Edit", () => editBooking(url, booking, network)),
    state === "held" && command("Commit", `${url}/commit`, status),
    hasBegun && command("Report done", `${url}/done`, status),
    deletion("Cancel booking", url, question),
  );
}

function showBooking(url, booking, network) {
  const { id, state, source, target, due, expires, earlier, max_rate: most } = booking;
  const segment = (each) =>
    paragraph(
      "",
      `${formatSize(each.size)}, ${formatInterval(each)} over ${each.links.join(", ")}`,
    );
  const ends = [source, target].map((node) => network?.nameOf(node) ?? node).join(" → ");
  return [
    heading(id, [...new Set([state, stateOf(booking)])].map(badge)),
    paragraph("error", inZone(booking.conflict)),
    state === "stranded" &&
      paragraph("error", "No path is left for the rest. It is placed again when it can be."),
    paragraph("notice", expires && `It expires at ${formatInstant(expires)} unless committed.`),
    definitions([
      ["Transfer", `${ends}, ${formatSize(booking.payload)}`],
      ["First", earlier.length > 0 && earlier.map(segment)],
      ...placeOf(booking),
      ["Due", due && formatInstant(due)],
      ["Most rate", most && formatCapacity(most)],
      [
        "Avoids",
        listed(
          [...booking.avoid_nodes, ...booking.avoid_links, ...(booking.avoid_risk_groups ?? [])],
          String,
        ),
      ],
      ["Plan", booking.plan],
      ["Webhook", booking.webhook],
    ]),
    commands(url, booking, network),
  ];
}

function showMaintenance(url, work, network) {
  const link = (id) => action(`link ${id}`, id, () => chooseLink(id));
  const question = {
    title: `Remove ${work.id}`,
    note: "The bookings that it displaced are tried again.",
  };
  const remove = deletion("Remove maintenance", url, question, { id: work.id });
  return [
    heading(work.id, span("badge", "maintenance")),
    definitions([
      ["When", formatInterval(work)],
      ["Links", listed(work.links, link, 20)],
      ["Nodes", listed(work.nodes, (id) => network?.nameOf(id) ?? id, 20)],
      ["Risk groups", listed(work.risk_groups, (id) => id, 20)],
      ["Capacity", work.capacity === 0 ? "none" : formatCapacity(work.capacity)],
    ]),
    authorship(work),
    element("div", { className: "row commands" }, remove),
  ];
}

const showFacts = onChange((show, url, item, network, absence) => {
  const lack = [heading(view.booking || view.maintenance), paragraph("muted", absence)];
  fill($("chosen-facts"), item ? show(url, item, network) : lack);
});

/** Returns the path that the booking had before this one, as the map's overlays. */
const showHistory = onChange((page) => {
  const changes = page?.items ?? [];
  const former = changes.find(({ links }) => links.length && `${links}` !== `${changes[0].links}`);
  const entry = (change) =>
    element(
      "li",
      {},
      paragraph(
        "row spread",
        element("strong", {}, change.state === "stranded" ? change.state : change.what),
        span("muted", formatInstant(change.time)),
      ),
      paragraph("", inZone(change.why)),
      change.start &&
        paragraph("muted", `${formatInterval(change)} over ${change.links.join(", ")}`),
      change.meanwhile &&
        paragraph("muted", `It goes on as it was until ${formatInstant(change.meanwhile.end)}.`),
      authorship(change),
      change === former && paragraph("muted", key("its former path, on the map", FORMER)),
    );
  fill(
    $("chosen-changes"),
    page && [element("h2", {}, "History"), element("ol", {}, changes.map(entry))],
  );
  return former ? [{ links: former.links, colour: FORMER }] : [];
});

const startAfresh = onChange(() => report(status, ""));

/** Returns what the map is to mark. `works` is the page of all maintenance. */
export function showChosen({ url, stamp, network }, works, tick) {
  const { booking: id, maintenance } = view;
  const own = url + (id ? path`/bookings/${id}` : "/maintenance");
  const chosen = `${own} ${maintenance}`;
  const booking = record.poll(url && id && own, stamp).value;
  const overlays = showHistory(history.poll(url && id && `${own}/history`, stamp).value);
  const item = id ? booking : works.value?.items.find((work) => work.id === maintenance);
  const gone = !id && !works.loading && "This maintenance is not in the calendar.";
  const absence = record.error?.message ?? (gone || "Loading…");
  startAfresh(chosen);
  showDeliveries(booking?.webhook && own, tick);
  showFacts(id ? showBooking : showMaintenance, own, item, network, item ? "" : absence);
  if (item?.start && revealed !== chosen && !view.time) reveal(item);
  revealed = item && chosen;
  const ends = booking ? [booking.source, booking.target].map(String) : [];
  return { route: booking, overlays, ends, chosen: id ? [] : item?.links };
}
