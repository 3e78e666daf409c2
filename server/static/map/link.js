// One link's card: try its failure, or edit it.

import { catalogue, refresh } from "../common/catalogue.js";
import { $, onChange, report } from "../common/dom.js";
import { linkChoices, pick } from "../common/suggestions.js";
import { go, view } from "../common/view.js";
import { changeLink } from "./changes.js";
import { revealLink } from "./map.js";

const [card, status, finder] = ["link", "link-status", "find-link"].map($);
const inputs = { capacity: $("link-capacity"), delay: $("link-delay") };
let network, opener;

/** Open a link's card, and move the keyboard to it. */
export function chooseLink(id, changes = {}) {
  opener = document.activeElement;
  go({ ...changes, link: id });
  requestAnimationFrame(() => $("link-fail").focus());
}

function close() {
  go({ link: "" });
  (opener?.isConnected ? opener : $("route-layer")).focus();
}

const startAfresh = onChange(() => {
  card.reset();
  report(status, "");
});

export function showLink(given) {
  network = given;
  const link = network?.linkAt.get(view.link);
  startAfresh(view.network, view.link);
  card.hidden = link === undefined;
  if (card.hidden) return;
  const facts = [`Link ${view.link}`, network.directed[link] ? "one way" : "full duplex"];
  if (network.estimated.has(link)) facts.push("estimated");
  if (network.isDown(link)) facts.push("down");
  facts.push(...network.risksOf(link).map((group) => `risk group ${group}`));
  $("link-title").textContent = network.linkTitle(link);
  $("link-facts").textContent = facts.join(", ");
  $("link-fail").textContent = view.fail.includes(view.link)
    ? "Stop trying its failure"
    : "Try its failure";
  for (const input of Object.values(inputs)) input.readOnly = catalogue.caller.scope !== "write";
  // A default value shows only in a field that the user has not edited.
  for (const [name, text] of Object.entries(network.linkTexts(link)))
    inputs[name].defaultValue = text;
}

/** Only an edited field is sent, as the other shows a rounded value. */
async function save(event) {
  event.preventDefault();
  const edited = Object.entries(inputs).filter(([, input]) => input.value !== input.defaultValue);
  if (!edited.length) return report(status, "Nothing has changed.");
  const change = { op: "update", link: view.link };
  for (const [name, input] of edited) change[name] = input.value;
  try {
    const { version } = await changeLink({ ...change, comment: $("link-comment").value.trim() });
    await refresh();
    if (view.link !== change.link) return;
    for (const [name, input] of edited) input.defaultValue = change[name];
    card.reset();
    report(status, `Saved as version ${version}.`);
  } catch (error) {
    report(status, error);
  }
}

card.onsubmit = save;
card.onkeydown = (event) => {
  if (event.key === "Escape") close();
};
$("link-close").onclick = close;
$("link-fail").onclick = () => {
  const others = view.fail.filter((id) => id !== view.link);
  go({ fail: view.fail.includes(view.link) ? others : [...others, view.link] });
};

pick(
  finder,
  "link",
  () => linkChoices(network),
  (id) => {
    revealLink(network.linkAt.get(id));
    chooseLink(id);
  },
);
