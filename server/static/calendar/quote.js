// The form that books: a quote as one types, and for a refusal the soonest slot.

import { call, queryString } from "../common/api.js";
import { refresh } from "../common/catalogue.js";
import {
  $,
  definitions,
  element,
  fill,
  listed,
  onChange,
  paragraph,
  report,
} from "../common/dom.js";
import { showSecret, valuesOf } from "../common/forms.js";
import { formatInstant, inZone } from "../common/instants.js";
import { Resource } from "../common/resource.js";
import { formatCapacity } from "../common/units.js";
import { redraw, view } from "../common/view.js";
import { avoided, sizeText } from "../routes/transfer.js";
import { choose, chooser, placeOf } from "./chosen.js";

const MOST_BLOCKERS = 3;

const [form, button, status] = ["terms", "book", "book-status"].map($);
const quotes = new Resource({ pause: 200 });
let order, answered, isBusy;

/** An order keeps its key until it is booked, so that trying again cannot book it twice. */
const keyFor = onChange(() => crypto.getRandomValues(new Uint32Array(4)).join("-"));
const clearStatus = onChange(() => report(status, ""));

const offer = (title, booking) => [
  element("h2", {}, `${title} ${formatInstant(booking.end)}`),
  definitions(placeOf(booking)),
];

function blocker({ source, target, free, bookings, maintenance, load }, network) {
  const ends = [source, target].map((node) => network?.nameOf(node) ?? node).join(" → ");
  const holders = [
    listed(maintenance, chooser("maintenance"), 3),
    listed(bookings, chooser("booking"), 3),
    load && "other traffic",
  ].filter(Boolean);
  const held = listed(holders, (names) => names);
  return held && paragraph("muted", `${ends} has ${formatCapacity(free)} free, held by `, held);
}

const showAnswer = onChange((quote, error, hint, network) => {
  if (quote) return fill($("quote"), offer("It would end", quote));
  if (!error) return fill($("quote"), paragraph("muted", hint));
  const { soonest, blocking } = error.problem ?? {};
  const blockers = (blocking ?? []).map((it) => blocker(it, network)).filter(Boolean);
  fill(
    $("quote"),
    paragraph("error", inZone(error.message)),
    blockers.slice(0, MOST_BLOCKERS),
    soonest && offer("Soonest end:", soonest),
  );
});

/** Returns what the map is to mark. `size` is NaN if what was typed is not one. */
export function showQuote({ url, stamp, clock, network }, size) {
  const { id, hold, webhook, comment, ...given } = valuesOf(form);
  const pair = { source: view.source, target: view.target };
  const terms = { ...pair, ...given, size: sizeText(), ...avoided(network) };
  // A hold that states no start begins when it would expire.
  const earliest = terms.earliest ?? (hold && `+${hold}`);
  const isWhole = url && !form.hidden && view.source && view.target && !Number.isNaN(size);
  const asked = isWhole && `${url}/quote${queryString({ ...terms, earliest })}`;
  const { value, error, loading } = quotes.poll(asked, [stamp, clock], url + queryString(pair));
  const soonest = error?.problem?.soonest;
  const body = { ...terms, id, hold, webhook, comment };
  order = { url, body: soonest ? { ...body, due: undefined, goal: "soonest" } : body };

  const isStale = loading && asked !== answered;
  if (!loading) answered = asked;
  const hint = isWhole
    ? "Quoting…"
    : "Click two nodes on the map, or type their names, for a quote.";
  showAnswer(value, error, url && hint, network);
  clearStatus(asked);
  $("quote").classList.toggle("stale", isStale);
  button.textContent = `${hold ? "Hold" : "Book"}${soonest ? " the soonest slot" : ""}`;
  button.disabled = isBusy || isStale || !(value || soonest);
  return { route: value ?? soonest };
}

form.oninput = redraw;
form.onsubmit = async (event) => {
  event.preventDefault();
  const { url, body } = order;
  isBusy = button.disabled = true;
  report(status, "");
  try {
    const key = keyFor(JSON.stringify(order));
    const { id, webhook_secret: secret } = await call("POST", `${url}/bookings`, { body, key });
    keyFor("");
    for (const name of ["id", "comment"]) form.elements.namedItem(name).value = "";
    choose({ booking: id });
    showSecret(secret);
  } catch (error) {
    report(status, new Error(inZone(error.message)));
  }
  isBusy = false;
  refresh();
};
