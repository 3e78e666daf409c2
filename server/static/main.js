// The page as a whole: signing in, the header, and which view is on show.

import { showCalendar } from "./calendar/calendar.js";
import { catalogue, refresh } from "./common/catalogue.js";
import { $, element, fill, onChange } from "./common/dom.js";
import { showJobs } from "./lists/jobs.js";
import { showPlans } from "./lists/plans.js";
import { showRoutes } from "./routes/routes.js";
import { signIn, signOut, takeTokenFromLink, token } from "./common/session.js";
import { counted } from "./common/units.js";
import "./upload.js";
import { adjust, follow, go, open, view } from "./common/view.js";

const SCREENS = ["sign-in", "empty", "workspace", "plans", "jobs"];
const tabs = document.querySelectorAll("[data-tab]");

const showPicker = onChange((names, current) => {
  const options = JSON.parse(names).map((name) => element("option", { value: name }, name));
  fill($("network"), options);
  Object.assign($("network"), { value: current, hidden: !options.length });
});

function showHeader(info, tab) {
  const { networks, error } = catalogue;
  const refused = error?.status === 401;
  $("controls").hidden = $("sign-out").hidden = !token();
  $("outage").textContent =
    error && !refused ? `${error.message} What you see may be out of date.` : "";
  $("sign-in-error").textContent = refused ? "That token is unknown or revoked." : "";
  $("version").textContent = info
    ? `${counted(info.nodes, "node")}, ${counted(info.links, "link")}, version ${info.version}`
    : "";
  for (const button of tabs) button.ariaCurrent = String(button.dataset.tab === tab);
  showPicker(JSON.stringify((networks ?? []).map(({ name }) => name)), view.network);
  document.title = info ? `${info.name} – quickroute` : "quickroute";
}

function draw() {
  const { networks, tick } = catalogue;
  if (!view.network && networks?.length) adjust({ network: networks[0].name });
  const info = networks?.find(({ name }) => name === view.network);
  const tab = ["calendar", "plans", "jobs"].includes(view.tab) ? view.tab : "";
  const wanted = SCREENS.includes(tab) ? tab : info ? "workspace" : "empty";
  const screen = token() ? networks && wanted : "sign-in";
  showHeader(info, tab);
  for (const id of SCREENS) $(id).hidden = id !== screen;
  $("empty-title").textContent = view.network
    ? `There is no network "${view.network}"`
    : "No network yet";
  $("workspace").className = tab || "routes";
  if (screen === "workspace") (tab ? showCalendar : showRoutes)(info, tick);
  if (screen === "plans") showPlans(tick);
  if (screen === "jobs") showJobs(tick);
}

function start() {
  takeTokenFromLink();
  catalogue.error = null;
  refresh();
}

for (const button of tabs) {
  button.onclick = () => go({ tab: button.dataset.tab, before: "", plan: "", job: "" });
}
$("network").onchange = () => open($("network").value);
$("sign-in").onsubmit = (event) => {
  event.preventDefault();
  signIn($("token").value.trim(), $("remember").checked);
  $("sign-in").reset();
  start();
};
$("sign-out").onclick = () => {
  signOut();
  location.reload();
};
addEventListener("hashchange", start);
follow(draw);
start();
