// Where each state starts.

import { select, textInput } from "../common/controls.js";
import { code, h, hint } from "../common/dom.js";
import { meaning } from "../common/format.js";
import { initialOf, startName } from "./draft.js";

const MODES = {
  model: "As the model says",
  data: "From the data",
  value: "Number or formula",
  estimate: "Estimate it",
};

export const nameCell = (row) => h("div", { class: "name" }, code(row.name), h("small", {}, meaning(row)));

export function initialStep(draft, changed) {
  function stateForm(state) {
    const { mode, modes, text, usual, data } = initialOf(draft, state);
    const field = `initial.${state.name}`;
    const change = (fields) =>
      changed({
        initial: draft.initial.set(state.name, { ...draft.initial.get(state.name), mode, ...fields }),
      });
    const details = {
      model: () => hint(code(String(usual))),
      data: () => hint(code(data), " at the start time, taken as exact. If it is noisy, estimate it."),
      estimate: () => hint("As the parameter ", code(startName(state.name))),
      value: () =>
        textInput(field, text, (value) => change({ text: value }), {
          class: "formula",
          "aria-label": `Initial value of ${state.name}`,
        }),
    };
    const choice = select(
      `${field}.mode`,
      modes.map((one) => [one, MODES[one]]),
      mode,
      (one) => change({ mode: one }),
      {
        "aria-label": `How ${state.name} starts`,
      },
    );
    return h(
      "div",
      { class: "setting" },
      nameCell(state),
      choice,
      h("div", { class: "details" }, details[mode]()),
    );
  }

  return [
    hint(
      "Where each state stands at the start time. A formula may use parameters and other states, as in ",
      code("N - I - R"),
      ".",
    ),
    h("div", { class: "settings" }, draft.model.info.states.map(stateForm)),
  ];
}
