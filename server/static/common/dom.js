// Building elements. A string always becomes a text node, so a name can never be markup.

export const $ = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...present(children));
  return made;
}

/** Replace the children. The keyboard stays on the button that has the same `name` as before. */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.name;
  parent.replaceChildren(...present(children));
  if (focused) [...parent.querySelectorAll("button")].find(({ name }) => name === focused)?.focus();
}

export const paragraph = (className, ...text) => element("p", { className }, text);
export const span = (className, ...text) => element("span", { className }, text);

export const action = (name, text, onclick) =>
  element("button", { type: "button", className: "link", name, onclick }, text);

/** A button that only a token which may write is shown. */
export const edit = (...button) => Object.assign(action(...button), { className: "link writes" });

/**
 * `columns` maps each heading to its cells' class. A heading in brackets is only read out.
 * `current` is the row to mark.
 */
export function table(columns, rows, current = -1) {
  const [headings, classes] = [Object.keys(columns), Object.values(columns)];
  function cell(content, at) {
    const made = element("td", { className: classes[at] }, content);
    made.dataset.heading = headings[at];
    return made;
  }
  const body = rows.map((row, at) =>
    element("tr", { ariaCurrent: String(at === current) }, row.map(cell)),
  );
  const heading = (text) => (text.startsWith("(") ? span("unseen", text.slice(1, -1)) : text);
  const head = headings.map((text, at) => element("th", { className: classes[at] }, heading(text)));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, head)),
    element("tbody", {}, body),
  );
}

/** Terms and their values. A row with no value is left out. */
export function definitions(rows) {
  const pair = ([title, value]) => [element("dt", {}, title), element("dd", {}, value)];
  return element("dl", {}, rows.filter(([, value]) => value).map(pair));
}

/** The first few, each made by `show`, with commas between them. */
export function listed(items, show, most = 5) {
  const parts = items.slice(0, most).map((item, at) => [at > 0 && ", ", show(item)]);
  return items.length ? [parts, items.length > most && ` and ${items.length - most} more`] : null;
}

/** A short stretch of line before the text. A colour is a name in colours.css. */
export function key(text, colour, width = 3) {
  const made = span("key", text);
  made.style.setProperty("--colour", `var(--${colour})`);
  made.style.setProperty("--width", `${width}px`);
  return made;
}

/** Show a message, or an Error, in a status line. */
export function report(line, message) {
  line.className = message instanceof Error ? "error" : "muted";
  line.textContent = message.message ?? message;
}

/** `work`, which now runs only when an argument is not the same as last time. */
export function onChange(work) {
  let last, result;
  return (...given) => {
    if (!last || given.some((value, at) => !Object.is(value, last[at]))) {
      last = given;
      result = work(...given);
    }
    return result;
  };
}
