// The page as a whole: signing in, the header, and which view is on show.

import { showCalendar } from "./calendar/calendar.js";
import { catalogue, refresh } from "./common/catalogue.js";
import { $, element, fill, onChange } from "./common/dom.js";
import { signIn, signOut, takeTokenFromLink, token } from "./common/session.js";
import { counted } from "./common/units.js";
import { adjust, follow, go, open, view } from "./common/view.js";
import { showHistory } from "./lists/history.js";
import { showJobs } from "./lists/jobs.js";
import { showLinks } from "./lists/links.js";
import { showPlans } from "./lists/plans.js";
import { showTokens } from "./lists/tokens.js";
import { showRoutes } from "./routes/routes.js";
import "./upload.js";

/** Each tab's screen, what brings that up to date, and whether it needs a network. */
const TABS = {
  "": ["workspace", showRoutes, true],
  calendar: ["workspace", showCalendar, true],
  links: ["links", showLinks, true],
  history: ["history", showHistory, true],
  plans: ["plans", showPlans],
  jobs: ["jobs", showJobs],
  tokens: ["tokens", showTokens],
};
const tabs = document.querySelectorAll("[data-tab]");

const showPicker = onChange((names, current) => {
  const options = JSON.parse(names).map((name) => element("option", { value: name }, name));
  fill($("network"), options);
  Object.assign($("network"), { value: current, hidden: !options.length });
});

function showHeader(info, tab) {
  const { networks, caller, error } = catalogue;
  const refused = error?.status === 401;
  $("controls").hidden = $("sign-out").hidden = !token();
  $("outage").textContent =
    error && !refused ? `${error.message} What you see may be out of date.` : "";
  $("sign-in-error").textContent = refused ? "That token is unknown, expired or revoked." : "";
  const isReader = caller?.scope === "read";
  document.body.classList.toggle("reader", isReader);
  $("caller").textContent = token() && caller ? (isReader ? "Read only: " : "") + caller.name : "";
  $("version").textContent = info
    ? `${counted(info.nodes, "node")}, ${counted(info.links, "link")}, version ${info.version}`
    : "";
  for (const button of tabs) button.ariaCurrent = String(button.dataset.tab === tab);
  showPicker(JSON.stringify((networks ?? []).map(({ name }) => name)), view.network);
  document.title = info ? `${info.name} – quickroute` : "quickroute";
}

function draw() {
  const { networks, caller, tick } = catalogue;
  if (!view.network && networks?.length) adjust({ network: networks[0].name });
  const info = networks?.find(({ name }) => name === view.network);
  const tab = Object.hasOwn(TABS, view.tab) ? view.tab : "";
  const [own, show, needsNetwork] = TABS[tab];
  const wanted = needsNetwork && !info ? "empty" : own;
  const screen = token() ? networks && wanted : "sign-in";
  showHeader(info, tab);
  for (const part of document.querySelector("main").children) part.hidden = part.id !== screen;
  $("empty-title").textContent = view.network
    ? `There is no network "${view.network}"${caller?.networks ? " for this token" : ""}`
    : "No network yet";
  $("example").hidden = caller?.networks?.includes("example") === false;
  $("workspace").className = tab || "routes";
  if (screen === own) show(info, tick);
}

function start() {
  takeTokenFromLink();
  catalogue.error = null;
  refresh();
}

for (const button of tabs) {
  button.onclick = () => go({ tab: button.dataset.tab, before: "", plan: "", job: "" });
}
$("network").onchange = () => open($("network").value, { tab: view.tab });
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
