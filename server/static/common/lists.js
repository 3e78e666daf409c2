// What the lists share.

import { queryString, send } from "./api.js";
import { refresh } from "./catalogue.js";
import { action, edit, element, paragraph, report, table } from "./dom.js";
import { ask } from "./forms.js";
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

/** A button that posts to `url`, and says in the status line if that is refused. */
export const command = (text, url, status, name = url) =>
  edit(name, text, () => {
    report(status, "");
    send("POST", url).then(refresh, (error) => report(status, error));
  });

/** A button that deletes what is at `url`, once that is confirmed. `question` is for `ask`. */
export function deletion(text, url, question, query = {}) {
  const submit = (filled) => send("DELETE", url + queryString({ ...query, ...filled }));
  return edit(`delete ${url}`, text, () =>
    ask({ verb: text, tone: "danger", submit, ...question }),
  );
}

/** Who made a write, and why. */
export const authorship = ({ author, comment }) =>
  paragraph("muted", [author && `By ${author}`, comment].filter(Boolean).join(": "));
