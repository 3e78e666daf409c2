// Changing a network's links. Each change is a new version, with a comment that says why.

import { call, path } from "../common/api.js";
import { ask } from "../common/forms.js";
import { nodeChoices } from "../common/suggestions.js";
import { view } from "../common/view.js";

const figures = ({ unitless }) => ({
  capacity: { label: "Capacity", hint: unitless ? "" : "100Gbps", required: true },
  delay: { label: "Delay", hint: unitless ? "" : "12ms", required: true },
});

/** Resolves to {version}. */
export function changeLink({ comment, ...change }) {
  const body = { changes: [change], comment: comment || undefined };
  return call("POST", path`v1/networks/${view.network}/changes`, { body });
}

export function addLink(network, done) {
  const end = (label) => ({ label, required: true, choices: () => nodeChoices(network) });
  ask({
    title: "Add a link",
    note: "An end that the network does not have becomes a new node.",
    fields: {
      link: { label: "Id", required: true, wide: true },
      source: end("From"),
      target: end("To"),
      ...figures(network),
      directed: { label: "One way", type: "checkbox" },
    },
    verb: "Add",
    submit: (filled) => changeLink({ op: "add", ...filled }).then(() => filled.link),
    done,
  });
}

/** Only an edited field is sent, as the other shows a rounded value. */
export const editLink = (network, id) =>
  ask({
    title: `Edit link ${id}`,
    note: `${network.titleOf(id)}. Capacity 0 takes it down.`,
    fields: figures(network),
    values: network.linkTexts(network.linkAt.get(id)),
    verb: "Save",
    submit: (_, edited) => changeLink({ op: "update", link: id, ...edited }),
  });

export const removeLink = (network, id) =>
  ask({
    title: `Remove link ${id}`,
    note: `Plans and bookings will leave ${network.titleOf(id)}. History can restore it.`,
    verb: "Remove",
    tone: "danger",
    submit: (filled) => changeLink({ op: "remove", link: id, ...filled }),
  });

export const restoreLink = (id) =>
  ask({
    title: `Restore link ${id}`,
    note: "It comes back as it was when it was last removed.",
    verb: "Restore",
    submit: (filled) => changeLink({ op: "restore", link: id, ...filled }),
  });
