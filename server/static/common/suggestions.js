// Suggestions under a text field. Only a few are made, as a network may have a great many names.

import { element, fill } from "./dom.js";

const MOST = 60;

export const nodeChoices = (network) =>
  network && {
    count: network.nodes.length,
    text: (node) => `${network.names[node]} ${network.nodes[node]}`,
    option: (node) => ({ value: network.handle(node), label: network.names[node] }),
  };

export const linkChoices = (network) =>
  network && {
    count: network.links.length,
    text: (link) => `${network.links[link]} ${network.linkTitle(link)}`,
    option: (link) => ({ value: network.links[link], label: network.linkTitle(link) }),
  };

export function riskChoices(network) {
  const groups = [...(network?.risks.keys() ?? [])];
  return {
    count: groups.length,
    text: (at) => groups[at],
    option: (at) => ({ value: groups[at] }),
  };
}

/** `choices()` gives {count, text(at), option(at)}, where an option is {value, label}. */
export function suggest(input, choices) {
  function update() {
    const { count = 0, text, option } = choices() ?? {};
    const [wanted, options] = [input.value.trim().toLowerCase(), []];
    for (let at = 0; at < count && options.length < MOST; at++) {
      if (text(at).toLowerCase().includes(wanted)) options.push(element("option", option(at)));
    }
    fill(input.list, options);
  }
  input.addEventListener("focus", update);
  input.addEventListener("input", update);
}

/** A field that takes only one of its suggestions, hands that to `take`, and is empty again. */
export function pick(input, noun, choices, take) {
  suggest(input, choices);
  input.onchange = () => {
    const { count = 0, option } = choices() ?? {};
    const wanted = input.value.trim();
    const found = d3.range(count).some((at) => option(at).value === wanted);
    input.setCustomValidity(
      found || !wanted ? "" : `There is no ${noun} "${wanted}". Choose one from the list.`,
    );
    if (!found) return document.activeElement === input && input.reportValidity();
    input.value = "";
    take(wanted);
  };
}
