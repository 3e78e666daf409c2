// Reading a form, and the dialog in which things are made and edited.

import { refresh } from "./catalogue.js";
import { $, element, fill, paragraph, report } from "./dom.js";
import { fieldText, inZone } from "./instants.js";
import { suggest } from "./suggestions.js";

const dialog = $("editor");
const COMMENT = { label: "Comment", hint: "Why, for the record", wide: true };
let opener;

/** A field's value as the service takes it, or null if it is empty. A text area is a list. */
function read({ type, value, checked }) {
  if (type === "checkbox") return checked;
  if (!value.trim()) return null;
  if (type === "datetime-local") return new Date(value).toJSON() ?? value;
  return type === "textarea" ? value.trim().split(/\s*\n\s*/) : value.trim();
}

const entriesOf = (form) =>
  [...form.querySelectorAll("[name]:not(button)")].map((field) => [field.name, read(field)]);

/** A form's filled fields. */
export const valuesOf = (form) => Object.fromEntries(entriesOf(form).filter(([, value]) => value));

function control(name, { type = "text", options, hint = "", required = false }, value) {
  const own = { name, required };
  if (options) {
    const option = ([key, text]) =>
      element("option", { value: key, selected: key === value }, text);
    return element("select", own, Object.entries(options).map(option));
  }
  if (type === "checkbox") return element("input", { name, type, checked: Boolean(value) });
  Object.assign(own, { placeholder: hint, autocomplete: "off", spellcheck: false });
  if (type === "lines") return element("textarea", { ...own, rows: 2 }, value?.join("\n"));
  if (type === "datetime-local") value &&= fieldText(value);
  return element("input", { ...own, type, value: value ?? "" });
}

function labelled(name, field, value) {
  const input = control(name, field, value);
  if (field.type === "checkbox") {
    return element("label", { className: "check wide" }, input, field.label);
  }
  const list = field.choices && element("datalist", { id: `editor-${name}` });
  if (list) {
    input.setAttribute("list", list.id);
    suggest(input, field.choices);
  }
  const isWide = field.wide || field.type === "datetime-local";
  return [element("label", { className: isWide ? "wide" : "" }, field.label, input), list];
}

function show(form) {
  dialog.replaceChildren(form);
  if (dialog.open) return;
  opener = document.activeElement;
  dialog.showModal();
}

function present(title, content, ...buttons) {
  const heading = element("h2", { id: "editor-title" }, title);
  const form = element("form", {}, heading, content, element("div", { className: "row" }, buttons));
  show(form);
  return form;
}

const closer = (text) => element("button", { type: "button", onclick: () => dialog.close() }, text);

/**
 * Ask for `fields`, a comment, and `more` under a fold, which start from `values`. A field is
 * {label, type, hint, options, choices, required, wide}. `submit(filled, edited)` sends them, where
 * `edited` has null for a field that was emptied. If it fails, all that was typed stays.
 * The dialog closes before `done` gets the answer.
 */
export function ask({
  title,
  note,
  fields,
  more,
  values = {},
  verb,
  tone = "primary",
  submit,
  done,
}) {
  values = { ...values, comment: "" };
  const grid = (some) =>
    element(
      "div",
      { className: "columns" },
      Object.entries(some).map(([name, field]) => labelled(name, field, values[name])),
    );
  const status = element("p", { role: "alert" });
  const button = element("button", { className: tone }, verb);
  const fold = more && element("details", {}, element("summary", {}, "More terms"), grid(more));
  const content = [paragraph("muted", note), grid({ ...fields, comment: COMMENT }), fold, status];
  const form = present(title, content, button, closer("Close"));
  const before = new Map(entriesOf(form));
  const isEdited = ([name, value]) => JSON.stringify(value) !== JSON.stringify(before.get(name));
  form.onsubmit = async (event) => {
    event.preventDefault();
    // A button that is really disabled would drop the keyboard's focus.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    try {
      const answer = await submit(
        valuesOf(form),
        Object.fromEntries(entriesOf(form).filter(isEdited)),
      );
      if (form.isConnected) dialog.close();
      done?.(answer);
      refresh();
    } catch (error) {
      report(status, new Error(inZone(error.message)));
      button.ariaDisabled = null;
      // It may have been closed meanwhile, and the refusal must not go unseen.
      if (!form.isConnected) show(form);
    }
  };
}

/** Show what the service tells only once, if there is any. */
export function showSecret(secret, title = "The webhook's signing secret") {
  if (!secret) return;
  const box = element("input", { value: secret, readOnly: true, ariaLabel: title, id: "secret" });
  const form = present(
    title,
    [paragraph("", "Copy it now. It is not shown again."), box],
    closer("Done"),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    dialog.close();
  };
  box.select();
}

dialog.onclose = () => {
  if (dialog.open) return;
  fill(dialog);
  // A list that was drawn again meanwhile has a new button of the same name.
  if (!opener.isConnected) document.getElementsByName(opener.name)[0]?.focus();
};
// The Back button may lead to another network than the one that the dialog is for.
addEventListener("popstate", () => dialog.close());
