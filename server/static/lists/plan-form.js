// The dialogs that make a plan and edit one.

import { call, path } from "../common/api.js";
import { catalogue } from "../common/catalogue.js";
import { ask, showSecret } from "../common/forms.js";
import { nodeChoices } from "../common/suggestions.js";
import { go, view } from "../common/view.js";
import { drawing } from "../map/drawing.js";
import { WEBHOOK } from "./deliveries.js";

const MORE = {
  book_ahead: { label: "Runs to keep booked", type: "number", hint: "3" },
  margin: { label: "Margin before it switches", hint: "0.05" },
  split: {
    label: "Split",
    options: { "": "No, one path", paced: "Paced", "full-rate": "Full rate" },
  },
  window: { label: "TCP window", hint: "64MB" },
  avoid_nodes: { label: "Nodes to avoid", type: "lines", hint: "One a line" },
  avoid_links: { label: "Links to avoid", type: "lines", hint: "One id a line" },
  avoid_risk_groups: {
    label: "Risk groups to avoid",
    type: "lines",
    hint: "One a line",
    wide: true,
  },
};

function fields(own) {
  const names = new Set([own, ...catalogue.networks.map(({ name }) => name)].filter(Boolean));
  const isDrawn = () => document.querySelector("#editor [name=network]").value === view.network;
  const choices = () => nodeChoices(isDrawn() ? drawing.value : null);
  return {
    network: {
      label: "Network",
      options: Object.fromEntries(d3.zip([...names], [...names])),
      wide: true,
    },
    source: { label: "From", required: true, choices },
    target: { label: "To", required: true, choices },
    size: { label: "Size", hint: "4TB", required: true },
    deadline: { label: "Deadline", hint: "1h30m" },
    schedule: { label: "Interval or cron line", hint: "6h, or 0 2 * * *" },
    timezone: { label: "Its time zone", hint: "UTC" },
    book: { label: "Book its coming runs (needs a cron line and a deadline)", type: "checkbox" },
    webhook: WEBHOOK,
  };
}

/** The service has a term for each kind of schedule. */
function termsOf({ schedule, ...terms }) {
  if (schedule === undefined) return terms;
  const isCron = schedule?.split(/\s+/).length === 5;
  return { ...terms, cron: isCron ? schedule : null, every: isCron ? null : schedule };
}

function done({ name, webhook_secret: secret }) {
  go({ plan: name });
  showSecret(secret);
}

/** It starts from the transfer that the map shows. */
export const newPlan = () =>
  ask({
    title: "New plan",
    fields: { name: { label: "Name", required: true, wide: true }, ...fields() },
    more: MORE,
    values: { network: view.network, source: view.source, target: view.target, size: view.size },
    verb: "Create",
    submit: (filled) => call("POST", "v1/plans", { body: termsOf(filled) }),
    done,
  });

export const editPlan = (plan) =>
  ask({
    title: `Edit ${plan.name}`,
    fields: fields(plan.network),
    more: MORE,
    values: { ...plan, schedule: plan.cron ?? plan.every },
    verb: "Save",
    submit: (_, edited) => call("PATCH", path`v1/plans/${plan.name}`, { body: termsOf(edited) }),
    done,
  });
