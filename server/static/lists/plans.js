// The Plans view: each standing plan with the route that it keeps, and one plan's history.

import { around } from "../calendar/period.js";
import { path, queryString } from "../common/api.js";
import {
  $,
  action,
  edit,
  element,
  fill,
  listed,
  onChange,
  paragraph,
  span,
} from "../common/dom.js";
import { formatInstant, inZone } from "../common/instants.js";
import { authorship, command, deletion, listing, pager } from "../common/lists.js";
import { Resource } from "../common/resource.js";
import { counted, formatTime } from "../common/units.js";
import { go, open, view } from "../common/view.js";
import { drawnNetwork } from "../map/drawing.js";
import { via } from "../routes/profile.js";
import { deliveriesIn } from "./deliveries.js";
import { openOnMap, showExposure } from "./exposure.js";
import { editPlan, newPlan } from "./plan-form.js";

const TONES = { ok: "good", at_risk: "warn" };
const CAUSES = {
  created: "Created",
  edited: "Edited",
  resumed: "Resumed",
  manual: "Run on request",
  schedule: "Run on schedule",
  network: "The network changed",
};
const REASONS = {
  found: "a route was found",
  lost: "no route is left",
  broken: "the old route broke",
  deadline: "the old route missed the deadline",
  quicker: "another route is quicker",
  kept: "the route is kept",
};
const MOST_CHANGES = 100;
const MOST_LINKS = 5;

const [plans, changes] = [new Resource(), new Resource()];
const showDeliveries = deliveriesIn($("plan-deliveries"), { runs: true });

const state = (plan) => [
  span(`badge ${TONES[plan.state] ?? "bad"}`, plan.state.replace("_", " ")),
  plan.paused && [" ", span("badge", "paused")],
  paragraph("muted", inZone(plan.problem)),
];

/** A route or a split. */
function outcome(answer) {
  if (!answer) return span("muted", "none");
  const way = answer.parts
    ? `split over ${counted(answer.parts.length, "path")}`
    : `via ${via(answer)}`;
  return [formatTime(answer.time, answer.unitless), paragraph("muted", way)];
}

/** Whether it books its runs, or else what it would share links with. */
function sharing({ name, network, book, book_ahead: ahead, paused, competing, next_run: next }) {
  const opener = (text, changes) =>
    action(`${name} ${text}`, text, () => open(network, { tab: "calendar", ...changes }));
  if (book && paused) return span("muted", "Books once it is resumed");
  if (book) return opener(`Books ${counted(ahead, "run")} ahead`, next && around(new Date(next)));
  const rivals = {
    plan: listed(competing.plans, (plan) => plan, 3),
    booking: listed(competing.bookings, (booking) => opener(booking, { booking }), 3),
  };
  if (!rivals.plan && !rivals.booking) return span("muted", "Does not book");
  const lines = Object.entries(rivals).filter(([, names]) => names);
  return [
    span("badge warn", "competes"),
    lines.map(([kind, names]) => paragraph("muted", `with ${kind} `, names)),
  ];
}

function planRow(plan) {
  const { name, source, target, size, paused } = plan;
  const post = (text, verb, slot) =>
    command(text, path`v1/plans/${name}/${verb}`, $("plans-status"), `${slot} ${name}`);
  const question = {
    title: `Delete ${name}`,
    note: `Its history${plan.book ? " and its coming runs go" : " goes"} with it. This cannot be undone.`,
    done: () => view.plan === name && go({ plan: "" }),
  };
  return [
    [action(name, name, () => go({ plan: name })), paragraph("muted", plan.network)],
    [
      action(`map ${name}`, `${source} → ${target}, ${size}`, () => openOnMap(plan)),
      plan.deadline !== null && paragraph("muted", `within ${plan.deadline}`),
    ],
    state(plan),
    outcome(plan.current),
    sharing(plan),
    [
      plan.every
        ? `every ${plan.every}`
        : plan.cron && [span("tight", plan.cron), ` (${plan.timezone})`],
      paragraph("muted tight", !paused && plan.next_run && `next ${formatInstant(plan.next_run)}`),
    ],
    [
      post("Run now", "run", "run"),
      paused ? post("Resume", "resume", "pause") : post("Pause", "pause", "pause"),
      edit(`edit ${name}`, "Edit", () => editPlan(plan)),
      deletion("Delete", path`v1/plans/${name}`, question),
    ],
  ];
}

function changeRow(change) {
  const cause = change.why?.replace(/\.$/, "") ?? CAUSES[change.cause] ?? change.cause;
  const links =
    change.links.slice(0, MOST_LINKS).join(", ") + (change.links.length > MOST_LINKS ? ", …" : "");
  return [
    [formatInstant(change.time), paragraph("muted", change.version && `version ${change.version}`)],
    state(change),
    [
      `${cause}: ${REASONS[change.reason] ?? change.reason}`,
      paragraph("muted", links && `Changed: ${links}`),
      authorship(change),
    ],
    outcome(change.old),
    outcome(change.new),
  ];
}

const showRows = onChange((page, error, current) => {
  const columns = {
    Plan: "",
    Transfer: "",
    State: "",
    Route: "",
    Calendar: "",
    Schedule: "",
    "(Actions)": "actions writes",
  };
  const whenEmpty = "No plans yet. A plan keeps the route of a recurring transfer current.";
  const isCurrent = ({ name }) => name === current;
  fill(
    $("plan-rows"),
    listing(page, error, { columns, row: planRow, whenEmpty, isCurrent }),
    pager(page, "Older plans"),
  );
});

const showHistory = onChange((page, error, name) => {
  if (!name) return fill($("plan-history"));
  const columns = { When: "tight", State: "", Why: "wide", Before: "", After: "" };
  fill(
    $("plan-history"),
    element("h2", {}, `History of ${name}`),
    listing(page, error, { columns, row: changeRow, whenEmpty: "Nothing has changed yet." }),
    page?.next && paragraph("muted", `These are the newest ${MOST_CHANGES} changes.`),
  );
});

const revealHistory = onChange(
  (_, loaded) => loaded && $("plan-history").scrollIntoView({ block: "nearest" }),
);

export function showPlans(info, tick) {
  $("new-plan").disabled = !info;
  plans.poll(`v1/plans${queryString({ before: view.before, limit: 25 })}`, tick);
  changes.poll(view.plan && path`v1/plans/${view.plan}/history?limit=${MOST_CHANGES}`, tick);
  showExposure(info, info && drawnNetwork(info), plans.value?.items);
  showRows(plans.value, plans.error, view.plan);
  showHistory(changes.value, changes.error, view.plan);
  revealHistory(view.plan, Boolean(changes.value));
  const isHooked = plans.value?.items.some(({ name, webhook }) => webhook && name === view.plan);
  showDeliveries(isHooked && path`v1/plans/${view.plan}`, tick);
}

$("new-plan").onclick = newPlan;
