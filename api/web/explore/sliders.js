// A parameter's slider, with a field for an exact value.

import { roundUp } from "../common/axis.js";
import { textInput } from "../common/controls.js";
import { code, h } from "../common/dom.js";
import { meaning } from "../common/format.js";
import { typed } from "../common/values.js";

/** From zero to a round number well beyond the value. */
export function rangeAround(value) {
  const reach = value ? roundUp(2 * Math.abs(value)) : 1;
  return [value < 0 ? -reach : 0, reach];
}

export function slider(row, text, changed) {
  const range = h("input", {
    type: "range",
    "aria-label": row.name,
    oninput: () => changed((exact.value = String(Number(range.value)))),
  });
  const exact = textInput(`parameters.${row.name}`, text, type, { "aria-label": `Value of ${row.name}` });

  function place(value) {
    if (typeof value !== "number") return;
    const [min, max] = rangeAround(value);
    Object.assign(range, { min, max, step: max / 200 }, { value });
  }

  function type(value) {
    place(typed(value));
    changed(value);
  }

  place(typed(text));
  return h(
    "div",
    { class: "slider" },
    h("div", { class: "name" }, code(row.name)),
    exact,
    h("small", {}, meaning(row)),
    range,
  );
}
