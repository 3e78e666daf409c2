// What has been posted to the webhook of a plan or a booking.

import { queryString } from "../common/api.js";
import { element, fill, onChange, paragraph, span } from "../common/dom.js";
import { formatInstant } from "../common/instants.js";
import { listing } from "../common/lists.js";
import { Resource } from "../common/resource.js";

export const WEBHOOK = { label: "Webhook", hint: "The URL to post its events to", wide: true };

const TONES = { delivered: "good", pending: "warn", failed: "bad" };
const MOST = 10;

function row({ created, event, booking, state, attempts }) {
  const last = attempts.at(-1);
  return [
    formatInstant(created),
    [event.replaceAll("_", " "), paragraph("muted", booking)],
    [span(`badge ${TONES[state]}`, state), paragraph("muted", last?.error)],
  ];
}

/** Returns `show(url, tick)`, which keeps in `box` the newest deliveries of what is at `url`. */
export function deliveriesIn(box, query = {}) {
  const resource = new Resource();
  const columns = { When: "tight", Event: "", Delivery: "" };
  const show = onChange((url, page, error) => {
    const list = listing(page, error, { columns, row, whenEmpty: "Nothing has been posted yet." });
    fill(box, url && [element("h2", {}, "Posts to its webhook"), list]);
  });
  return (url, tick) => {
    const newest = url && `${url}/deliveries${queryString({ ...query, limit: MOST })}`;
    const { value, error } = resource.poll(newest, tick);
    show(url, value, error);
  };
}
