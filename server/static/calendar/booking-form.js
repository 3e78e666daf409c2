// The dialog that edits a booking.

import { call } from "../common/api.js";
import { ask, showSecret } from "../common/forms.js";
import { ZONE } from "../common/instants.js";
import { nodeChoices } from "../common/suggestions.js";
import { formatCapacity, formatSize, rounded } from "../common/units.js";
import { WEBHOOK } from "../lists/deliveries.js";

/** Only what is edited is sent, as the other fields show rounded values. */
export function editBooking(url, booking, network) {
  const end = (label) => ({ label, required: true, choices: () => nodeChoices(network) });
  const rate = (value) => value && formatCapacity(value);
  ask({
    title: `Edit ${booking.id}`,
    note: `If the new terms do not fit, it stays as it is. Times are in ${ZONE}.`,
    fields: {
      size: { label: "Size", required: true },
      max_rate: { label: "Most rate", hint: "50Gbps" },
      earliest: { label: "Earliest", type: "datetime-local" },
      due: { label: "Due", type: "datetime-local" },
      webhook: WEBHOOK,
    },
    more: {
      source: end("From"),
      target: end("To"),
      min_rate: { label: "Least rate", hint: "1Gbps" },
      overhead: { label: "Overhead", hint: "5%" },
      priority: { label: "Priority", type: "number" },
      movable: { label: "It may be moved to make room", type: "checkbox" },
    },
    values: {
      ...booking,
      size: formatSize(booking.payload),
      min_rate: rate(booking.min_rate),
      max_rate: rate(booking.max_rate),
      overhead: booking.overhead ? `${rounded(100 * booking.overhead, 6)}%` : "",
    },
    verb: "Save",
    submit: (_, body) => call("PATCH", url, { body }),
    done: (answer) => showSecret(answer.webhook_secret),
  });
}
