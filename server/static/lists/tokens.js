// The Tokens view.

import { call, path } from "../common/api.js";
import { catalogue } from "../common/catalogue.js";
import { $, fill, listed, onChange, span } from "../common/dom.js";
import { ask, showSecret } from "../common/forms.js";
import { ZONE, formatInstant } from "../common/instants.js";
import { authorship, deletion, listing } from "../common/lists.js";
import { Resource } from "../common/resource.js";

const SCOPES = { read: "Read only", write: "Read and write" };
const COLUMNS = {
  Name: "",
  State: "",
  Scope: "",
  Networks: "",
  Created: "tight",
  Expires: "tight",
  "(Actions)": "actions",
};

const tokens = new Resource();

function row({ id, name, scope, networks, created, expires, revoked, ...written }) {
  const state = revoked ? "revoked" : Date.parse(expires) <= Date.now() ? "expired" : "active";
  const question = { title: `Revoke ${name}`, note: "Whatever uses it stops working at once." };
  return [
    [name, authorship(written)],
    span(`badge ${state === "active" ? "good" : ""}`, state),
    SCOPES[scope],
    listed(networks ?? [], (network) => network) ?? span("muted", "all"),
    formatInstant(created),
    expires ? formatInstant(expires) : span("muted", "never"),
    !revoked && deletion("Revoke", path`v1/tokens/${id}`, question),
  ];
}

const showRows = onChange((page, error) =>
  fill(
    $("token-rows"),
    listing(page, error, { columns: COLUMNS, row, whenEmpty: "No tokens yet." }),
  ),
);

export function showTokens(_, tick) {
  const { value, error } = tokens.poll("v1/tokens", tick);
  $("new-token").hidden = !value;
  showRows(value, error);
}

$("new-token").onclick = () =>
  ask({
    title: "New token",
    fields: {
      name: { label: "Name", hint: "Who or what it is for", required: true },
      scope: { label: "Scope", options: SCOPES },
      networks: {
        label: "Networks",
        type: "lines",
        hint: "One a line. Empty for all.",
        wide: true,
      },
      expires: { label: `Expires, in ${ZONE}. Empty for never.`, type: "datetime-local" },
    },
    // No token can make one that is wider than itself, or that lasts longer.
    values: { networks: catalogue.caller.networks, expires: catalogue.caller.expires },
    verb: "Create",
    submit: (body) => call("POST", "v1/tokens", { body }),
    done: ({ name, token }) => showSecret(token, `The token of ${name}`),
  });
