// The question: two ends, a size, and the links and risk groups that are being tried as failed.

import { $, action, fill, onChange, paragraph, span } from "../common/dom.js";
import { nodeChoices, pick, riskChoices, suggest } from "../common/suggestions.js";
import { formatSize, parseSize, rounded } from "../common/units.js";
import { adjust, go, view } from "../common/view.js";

const slider = $("slider");
let current = {};

const unitOf = (unitless) => (unitless ? 1 : 8);

export const sizeText = (unitless) => view.size || (unitless ? "100" : "500 GB");

/** What is being tried as failed, as terms of a question. What the network has lost is left out. */
export const avoided = (network) => ({
  avoid_links: view.fail.filter((id) => network?.linkAt.has(id) ?? true),
  avoid_risk_groups: view.risk.filter((group) => network?.risks.has(group) ?? true),
});

/** Choose a round size near this one. */
export function setSize(size, unitless, figures = 2) {
  const unit = unitOf(unitless);
  adjust({ size: formatSize(rounded(size / unit, figures) * unit, unitless) });
}

// Each field is written only when the view changes, so that typing is never overwritten.
const FIELDS = ["source", "target", "size"];
const fields = FIELDS.map((id) => onChange((text) => ($(id).value = text)));

/** The slider counts powers of ten, and always reaches past the first and last switch points. */
const showRange = onChange((profile, unitless) => {
  const unit = unitOf(unitless);
  const reach = (profile?.span() ?? []).map((size) => Math.log10(size / unit));
  const [low, high] = d3.extent([...(unitless ? [0, 4] : [3, 15]), ...reach]);
  const ends = [Math.floor(low), Math.ceil(high)];
  [slider.min, slider.max] = ends;
  fill(
    $("slider-ends"),
    ends.map((power) => span("", formatSize(10 ** power * unit, unitless))),
  );
});

const showFailures = onChange((network, fail, risk, tab) => {
  function row(kind, id, title) {
    const undo = () => go({ [kind]: view[kind].filter((other) => other !== id) });
    const text = tab ? `The booking will avoid ${title}. ` : `Trying without ${title}. Not saved. `;
    return paragraph("notice", text, action(`${kind} ${id}`, "Undo", undo));
  }
  fill(
    $("failures"),
    fail.map((id) => row("fail", id, network?.titleOf(id) ?? id)),
    risk.map((group) => row("risk", group, `the risk group ${group}`)),
  );
});

/** Returns the size, or NaN if what was typed is not one. */
export function showTransfer(network, profile, unitless) {
  current = { network, unitless };
  const text = sizeText(unitless);
  const size = parseSize(text, unitless);
  [view.source, view.target, text].forEach((value, at) => fields[at](value));
  showRange(profile, unitless);
  showFailures(network, view.fail, view.risk, view.tab);
  $("avoid-risk").parentElement.hidden = !network?.risks.size;

  const bad = Number.isNaN(size);
  const advice = unitless
    ? "This network states no units, so give a bare number."
    : "Write it like 500GB, 1.5TiB or 80Gb.";
  $("size").ariaInvalid = String(bad);
  $("size-error").textContent = bad ? `"${text}" is not a size. ${advice}` : "";
  if (!bad) {
    slider.value = size ? Math.log10(size / unitOf(unitless)) : slider.min;
    slider.ariaValueText = formatSize(size, unitless);
  }
  return size;
}

/** The calendar quotes as one types, so there a field counts as soon as it makes sense. */
function typed({ target: { id, value } }) {
  const { network, unitless } = current;
  const isWhole = id === "size" ? parseSize(value, unitless) : network?.findNode(value) >= 0;
  if (view.tab !== "calendar" || !isWhole) return;
  fields[FIELDS.indexOf(id)](value);
  adjust({ [id]: value });
}

for (const id of FIELDS) $(id).oninput = typed;
for (const end of ["source", "target"]) {
  $(end).onchange = () => go({ [end]: $(end).value.trim() });
  suggest($(end), () => nodeChoices(current.network));
}
$("swap").onclick = () => go({ source: view.target, target: view.source });
$("size").onchange = () => adjust({ size: $("size").value.trim() });
slider.oninput = () => setSize(10 ** slider.value * unitOf(current.unitless), current.unitless);
pick(
  $("avoid-risk"),
  "risk group",
  () => riskChoices(current.network),
  (group) => go({ risk: [...new Set([...view.risk, group])] }),
);
