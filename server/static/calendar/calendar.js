// The Calendar view: what it asks the service for, and which part shows what.

import { call, path, queryString } from "../common/api.js";
import { $, report } from "../common/dom.js";
import { instant } from "../common/instants.js";
import { Resource } from "../common/resource.js";
import { suggest } from "../common/suggestions.js";
import { counted } from "../common/units.js";
import { NO_PANEL, adjust, go, view } from "../common/view.js";
import { drawnNetwork } from "../map/drawing.js";
import { showLink } from "../map/link.js";
import { showMap } from "../map/map.js";
import { showTransfer } from "../routes/transfer.js";
import { choose, showChosen } from "./chosen.js";
import { showMaintenanceForm } from "./maintenance.js";
import { around, period, showPeriod } from "./period.js";
import { showQuote } from "./quote.js";
import { showTimeline } from "./timeline.js";
import { showUsage, useAtTime } from "./usage.js";

const MOST_BOOKINGS = 500;
const OPEN = ["held", "booked", "running", "stranded"];
const TICKS_A_CLOCK = 5;

const [revision, bookings, works] = [new Resource(), new Resource({ pause: 80 }), new Resource()];
const [finder, formButtons] = [$("find-booking"), document.querySelectorAll("[data-form]")];

function showPanel() {
  const isChosen = view.booking || view.maintenance;
  const panel = isChosen ? "chosen" : view.form === "maintenance" ? "works" : "terms";
  for (const id of ["terms", "works", "chosen"]) $(id).hidden = id !== panel;
  $("transfer").classList.toggle("of-routes", panel !== "terms");
  for (const button of formButtons) {
    button.ariaCurrent = String(!isChosen && button.dataset.form === view.form);
  }
  return panel;
}

function note(link, { time, now }) {
  const page = bookings.value;
  if (!page) return bookings.error ?? "Loading…";
  const count = `${counted(page.items.length, "booking")}${link ? ` on link ${link}` : ""}`;
  const shown = page.next ? `The newest ${count}; zoom in for others.` : `${count} in this period.`;
  return time < now ? `${shown} Use leaves out those that have ended.` : shown;
}

/** `info` is the network's entry in the catalogue. */
export function showCalendar(info, tick) {
  const [network, times, panel] = [drawnNetwork(info), period(), showPanel()];
  // Only the revision is polled. All else is asked again when that changes.
  revision.poll(path`page/revisions/${info.name}`, tick);
  const url = info.unitless ? "" : path`v1/networks/${info.name}`;
  const stamp = [info.created, revision.value];
  /** `clock` is a slower stamp, for the answers that time alone changes. */
  const calendar = { url, stamp, network, clock: Math.floor(tick / TICKS_A_CLOCK) };

  const link = network?.linkAt.has(view.link) && view.link;
  const filter = { start: instant(times.from), end: instant(times.to), link, limit: MOST_BOOKINGS };
  bookings.poll(url && `${url}/bookings${queryString(filter)}`, stamp, url);
  works.poll(url && `${url}/maintenance`, stamp);
  showPeriod(times);
  showTimeline(bookings.value, works.value, times);
  showUsage(calendar, times);
  const unitless = "This network states no units, so it has no calendar.";
  report($("timeline-note"), url ? note(link, times) : new Error(unitless));

  const marks = {
    terms: showQuote(calendar, showTransfer(network, null, info.unitless)),
    works: showMaintenanceForm(calendar),
    chosen: showChosen(calendar, works, tick),
  };
  const { route, ...others } = marks[panel];
  showMap(network, route, { ...others, use: useAtTime(calendar, times) });
  showLink(network);
}

/** Show the period of the bookings and the maintenance that have not ended. */
async function fitBookings() {
  const query = queryString({ state: OPEN, limit: MOST_BOOKINGS });
  try {
    const { items } = await call("GET", path`v1/networks/${view.network}/bookings` + query);
    const coming = (works.value?.items ?? []).filter(({ end }) => Date.parse(end) > Date.now());
    const times = [...items, ...coming].flatMap((it) => [
      it.earlier?.[0]?.start ?? it.start ?? it.earliest,
      it.end,
    ]);
    if (times.length) adjust(around(...d3.extent(times, (time) => Date.parse(time))));
  } catch (error) {
    report($("timeline-note"), error);
  }
}

for (const button of formButtons) {
  button.onclick = () => go({ ...NO_PANEL, form: button.dataset.form });
}
$("fit-bookings").onclick = fitBookings;
suggest(finder, () => {
  const items = bookings.value?.items ?? [];
  const ends = (at) => `${items[at].source} → ${items[at].target}`;
  return {
    count: items.length,
    text: (at) => `${items[at].id} ${ends(at)}`,
    option: (at) => ({ value: items[at].id, label: ends(at) }),
  };
});
finder.onchange = () => {
  if (finder.value.trim()) choose({ booking: finder.value.trim() });
  finder.value = "";
};
