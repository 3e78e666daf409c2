// The single failures that would make the most of a network's plans miss their deadlines.

import { call, path } from "../common/api.js";
import { $, action, fill, listed, onChange, paragraph, report, span } from "../common/dom.js";
import { listing } from "../common/lists.js";
import { Resource } from "../common/resource.js";
import { formatTime } from "../common/units.js";
import { go, open, view } from "../common/view.js";
import { FAILING, failing } from "../routes/what-if.js";

const COLUMNS = {
  "If this fails": "wide",
  "These miss their deadline": "",
  "These slow down too": "",
};
const MOST = 25;

const exposure = new Resource();

/** The map, on the best route that the plan's transfer has now, with more failures if given. */
export function openOnMap(plan, { fail = [], risk = [] } = {}) {
  const [source, target, size] = [plan.source, plan.target, plan.size].map(String);
  const all = (...lists) => [...new Set(lists.flat())];
  open(plan.network, {
    source,
    target,
    size,
    fail: all(plan.avoid_links, fail),
    risk: all(plan.avoid_risk_groups, risk),
  });
}

const showRows = onChange((kind, answer, error, network) => {
  function row({ failed, missed, slowed }) {
    const { title, links } = failing(network, kind, failed);
    const lost = kind === "risk" ? { risk: [failed] } : { fail: links };
    const show = (name) =>
      call("GET", path`v1/plans/${name}`).then(
        (plan) => openOnMap(plan, lost),
        (error) => report($("plans-status"), error),
      );
    const plan = ({ id, time }) => [
      action(`${failed} ${id}`, id, () => show(id)),
      span("muted", ` (${time === null ? "cut off" : formatTime(time, answer.unitless)})`),
    ];
    return [
      [title, kind === "link" && span("muted", ` (${failed})`)],
      listed(missed, plan),
      listed(slowed, plan),
    ];
  }
  const page = answer && { items: answer.failures.slice(0, MOST) };
  const whenEmpty = `No single ${FAILING[kind]} would slow a plan by failing.`;
  fill(
    $("exposure-rows"),
    kind && listing(page, error, { columns: COLUMNS, row, whenEmpty }),
    answer?.failures.length > MOST &&
      paragraph("muted", `These are the worst ${MOST} of ${answer.failures.length}.`),
  );
});

/** It takes many searches, so it is asked again only for a new version, or for other terms. */
export function showExposure(info, network, plans = []) {
  const kind = info && Object.hasOwn(FAILING, view.worst) ? view.worst : "";
  const terms = plans.map(({ checked, runs, next_run, competing, current, ...others }) => others);
  const url = kind && path`v1/networks/${info.name}/plan-exposure?by=${kind}`;
  const { value, error } = exposure.poll(url, [info?.version, terms]);
  $("exposure").hidden = !info || !plans.length;
  $("exposure-title").textContent = `Worst failures for the plans on ${view.network}`;
  $("worst").value = kind;
  showRows(kind, value, error, network);
}

$("worst").onchange = () => go({ worst: $("worst").value });
