// The Jobs view.

import { path, queryString } from "../common/api.js";
import { $, action, element, fill, onChange, paragraph, span } from "../common/dom.js";
import { formatInstant } from "../common/instants.js";
import { authorship, command, listing, pager } from "../common/lists.js";
import { Resource } from "../common/resource.js";
import { formatTime, rounded } from "../common/units.js";
import { go, view } from "../common/view.js";

const TONES = { running: "busy", done: "good", failed: "bad" };
const COLUMNS = {
  Job: "tight",
  Network: "",
  State: "",
  Created: "tight",
  Progress: "wide",
  "(Actions)": "actions writes",
};
const MOST_CHARACTERS = 20000;

const [jobs, chosen] = [new Resource(), new Resource()];
const isOpen = (job) => job.state === "queued" || job.state === "running";

function progress(job) {
  if (job.state === "running") {
    return [element("progress", { value: job.progress, ariaLabel: "Progress" }), " ", job.stage];
  }
  if (job.error) return job.error.detail;
  const seconds = (new Date(job.finished) - new Date(job.started)) / 1000;
  return job.state === "done" && span("muted", `took ${formatTime(rounded(seconds, 2))}`);
}

const row = (job) => [
  action(job.id, job.kind, () => go({ job: job.id })),
  [job.network, authorship(job)],
  span(`badge ${TONES[job.state] ?? ""}`, job.state),
  formatInstant(job.created),
  progress(job),
  isOpen(job) && command("Cancel", path`v1/jobs/${job.id}/cancel`, $("jobs-status")),
];

const showRows = onChange((page, error, current) => {
  const whenEmpty = "No jobs yet. Imports and submitted questions appear here.";
  const isCurrent = ({ id }) => id === current;
  fill(
    $("job-rows"),
    listing(page, error, { columns: COLUMNS, row, whenEmpty, isCurrent }),
    pager(page, "Older jobs"),
  );
});

const showResult = onChange((job, error) => {
  if (!job) return fill($("job-result"), error && paragraph("error", error.message));
  const text = JSON.stringify(job.result ?? job.error ?? job.state, null, 2);
  fill(
    $("job-result"),
    element("h2", {}, `Job ${job.id}`),
    element("pre", { tabIndex: 0 }, text.slice(0, MOST_CHARACTERS)),
    text.length > MOST_CHARACTERS && paragraph("muted", `The rest is at /v1/jobs/${job.id}.`),
  );
  $("job-result").scrollIntoView({ block: "nearest" });
});

export function showJobs(_, tick) {
  jobs.poll(`v1/jobs${queryString({ before: view.before, limit: 25 })}`, tick);
  const state = jobs.value?.items.find(({ id }) => id === view.job)?.state;
  chosen.want(view.job && path`v1/jobs/${view.job}`, state);
  showRows(jobs.value, jobs.error, view.job);
  showResult(chosen.value, chosen.error);
}
