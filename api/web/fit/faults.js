// Shows an error beside the control that can mend it.

import { controlFor, problemBox } from "../common/dom.js";
import { inPageWords } from "./read_options.js";

// A message goes below the first of these that holds its control.
const ROWS = [
  ".setting",
  ".series",
  ".fields",
  ".editor",
  ".drop",
  ".choices",
  ".actions",
  ".tick",
  ".field",
];

/** The control of a request's field, or else the nearest one above or below it. */
export function findControl(form, field) {
  for (const parts = field.split("."); parts.length; parts.pop()) {
    const path = parts.join(".");
    const control = controlFor(form, path) ?? form.querySelector(`[data-field^="${CSS.escape(path)}."]`);
    if (control) return control;
  }
  return null;
}

export function goToControl(control) {
  const folded = control.closest("details");
  if (folded) folded.open = true;
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "center" });
}

export function clearFaults(form) {
  for (const box of form.querySelectorAll(".fault")) box.remove();
  for (const control of form.querySelectorAll('[aria-describedby="fault"]')) {
    control.removeAttribute("aria-describedby");
    control.ariaInvalid = null;
  }
}

/** Returns false if no control belongs to the field. */
export function showFault(form, error, field) {
  const control = field && findControl(form, field);
  if (!control) return false;
  const box = Object.assign(problemBox({ message: inPageWords(error.message) }), { id: "fault" });
  box.classList.add("fault");
  ROWS.map((row) => control.closest(row))
    .find(Boolean)
    .after(box);
  if (!control.hasAttribute("aria-describedby")) {
    control.setAttribute("aria-describedby", box.id);
    control.ariaInvalid = "true";
  }
  goToControl(control);
  return true;
}
