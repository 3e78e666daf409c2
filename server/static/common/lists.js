// What the lists share.

import { send } from "./api.js";
import { refresh } from "./catalogue.js";
import { action, edit, element, paragraph, report, table } from "./dom.js";
import { go, view } from "./view.js";

/** A page of a list as a table, with a row for each item. `isCurrent` marks one. */
export function listing(page, error, { columns, row, whenEmpty, isCurrent = () => false }) {
  if (error) return paragraph("error", error.message);
  if (!page?.items.length) return paragraph("muted", page ? whenEmpty : "Loading…");
  return table(columns, page.items.map(row), page.items.findIndex(isCurrent));
}

export const pager = (page, further) =>
  (view.before || page?.next) &&
  element(
    "div",
    { className: "row" },
    view.before && action("first", "Back to the start", () => go({ before: "" })),
    page?.next && action("next", further, () => go({ before: page.next })),
  );

/** A button that sends to `url`, and says in the status line if that is refused. */
export function command(text, url, status, { name = url, method = "POST", question } = {}) {
  return edit(name, text, () => {
    if (question && !confirm(question)) return;
    report(status, "");
    send(method, url).then(refresh, (error) => report(status, error));
  });
}
