// What the lists of jobs, plans and bookings share.

import { send } from "./api.js";
import { refresh } from "./catalogue.js";
import { action, element, paragraph, report } from "./dom.js";
import { go, view } from "./view.js";

/** What to show in place of a list's rows, or nothing if it has some. */
export function placeholder(page, error, whenEmpty) {
  if (error) return paragraph("error", error.message);
  if (!page?.items.length) return paragraph("muted", page ? whenEmpty : "Loading…");
}

export const pager = (page, further) =>
  element(
    "div",
    { className: "row" },
    view.before && action("first", "Back to the start", () => go({ before: "" })),
    page?.next && action("next", further, () => go({ before: page.next })),
  );

/** A button that sends to `url`, and says in the status line if that is refused. */
export function command(text, url, status, { name = url, method = "POST", question } = {}) {
  return action(name, text, () => {
    if (question && !confirm(question)) return;
    report(status, "");
    send(method, url).then(refresh, (error) => report(status, error));
  });
}
