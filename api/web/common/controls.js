// Form controls. `field` is the request field that a control sets, which is how an error finds its place.

import { h, problemBox } from "./dom.js";

export const labelled = (label, control, help) =>
  h("div", { class: "field" }, h("label", {}, h("span", {}, label), control), help && h("small", {}, help));

export function textInput(field, value, changed, attributes = {}) {
  const typed = (event) => changed(event.target.value.trim());
  const plain = { type: "text", spellcheck: "false", autocomplete: "off", autocapitalize: "off" };
  return h("input", { ...plain, "data-field": field, value, oninput: typed, ...attributes });
}

/** `options` are values, or pairs of a value and its label. */
export function select(field, options, value, changed, attributes = {}) {
  const pairs = options.filter(Boolean).map((option) => (Array.isArray(option) ? option : [option, option]));
  const items = pairs.map(([key, label]) => h("option", { value: key, selected: key === value }, label));
  const chosen = (event) => changed(event.target.value);
  return h("select", { "data-field": field, onchange: chosen, ...attributes }, items);
}

export function checkbox(field, label, checked, changed) {
  const ticked = (event) => changed(event.target.checked);
  const box = h("input", {
    type: "checkbox",
    "data-field": field,
    checked: Boolean(checked),
    onchange: ticked,
  });
  return h("label", { class: "tick" }, box, h("span", {}, label));
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

/** A button that ignores clicks while it works, and shows a failure in `errors`. */
export function action(label, errors, work, attributes = {}) {
  async function run({ currentTarget: target }) {
    if (target.ariaDisabled) return;
    target.ariaDisabled = "true"; // Not `disabled`, which would drop the keyboard's focus.
    errors.replaceChildren();
    try {
      await work();
    } catch (error) {
      errors.replaceChildren(problemBox(error));
    } finally {
      target.ariaDisabled = null;
    }
  }
  return button(label, run, attributes);
}

export const disclosure = (title, ...content) => h("details", {}, h("summary", {}, title), content);
