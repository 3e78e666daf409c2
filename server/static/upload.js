// Uploading a file, or the example, and following its import.

import { call, path, queryString, send } from "./common/api.js";
import { catalogue, refresh } from "./common/catalogue.js";
import { $, report } from "./common/dom.js";
import { open } from "./common/view.js";

const [dialog, form, file, name, status] = ["", "-form", "-file", "-name", "-status"].map((part) =>
  $(`upload${part}`),
);

const isTaken = (wanted) => catalogue.networks?.some((network) => network.name === wanted);

async function store(network, body, options, line) {
  report(line, "Uploading…");
  let job = await call("PUT", path`v1/networks/${network}` + queryString(options), { body });
  while (job.state === "queued" || job.state === "running") {
    const progress = `Importing: ${job.stage ?? "starting"}, ${Math.round(job.progress * 100)}%`;
    report(line, job.state === "queued" ? "Waiting for a worker…" : progress);
    await new Promise((resolve) => setTimeout(resolve, 250));
    job = await call("GET", path`v1/jobs/${job.id}`);
  }
  if (job.state !== "done") throw new Error(job.error?.detail ?? "The import was cancelled.");
  await refresh();
  report(line, "");
  return job.result;
}

/** Run `work` with its button off, and show what goes wrong. */
async function attempt(button, line, work) {
  button.disabled = true;
  await work().catch((error) => report(line, error));
  button.disabled = false;
}

function noteName() {
  $("upload-note").textContent = isTaken(name.value.trim())
    ? "A network has this name. Importing will change it to match the file."
    : "";
}

form.onsubmit = (event) => {
  event.preventDefault();
  const [network, [chosen]] = [name.value.trim(), file.files];
  const options = { ...Object.fromEntries(new FormData(form)), filename: chosen.name };
  options.map = options.map.split(/\r?\n/);
  attempt($("upload-submit"), status, async () => {
    const { warnings = [] } = await store(network, chosen, options, status);
    if (warnings.length) report(status, `Imported. ${warnings.join(" ")}`);
    else dialog.close();
    open(network);
  }).then(() => status.textContent.includes("--") && ($("upload-options").open = true));
};

file.onchange = () => {
  const stem = file.files[0]?.name.replace(/(\.\w+)?(\.gz)?$/, "") ?? "";
  name.value ||= stem
    .replace(/[^\p{L}\p{N}_.-]+/gu, "-")
    .replace(/^[.-]+/, "")
    .slice(0, 100);
  noteName();
};
name.oninput = noteName;
$("upload-close").onclick = () => dialog.close();
for (const button of document.querySelectorAll("[data-upload]")) {
  button.onclick = () => {
    form.reset();
    noteName();
    report(status, "");
    dialog.showModal();
  };
}

$("example").onclick = () =>
  attempt($("example"), $("example-status"), async () => {
    if (isTaken("example")) return open("example");
    const body = await (await send("GET", "page/example")).blob();
    await store("example", body, { filename: "wan.csv" }, $("example-status"));
    open("example", { source: "London", target: "Tokyo" });
  });
