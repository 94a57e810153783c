// Chooses a built-in model or takes typed equations, and has the service check them.

import { checkbox, disclosure, labelled, select, textInput } from "../common/controls.js";
import { code, h, hint, problemBox, redraw, warningsBox } from "../common/dom.js";
import { count } from "../common/format.js";
import { latest } from "../common/latest.js";
import { call } from "../common/service.js";
import { namesOf } from "../common/values.js";
import { adapt } from "./adapt.js";
import { equationEditor } from "./editor.js";

const SYNTAX = [
  ["S' = -beta*S*I", "A state and its rate of change; dS/dt works too."],
  ["force = beta*I/N", "A definition, to use on other lines."],
  ["N = 763", "A parameter with a known value. Every other name is a parameter too."],
  ["S(t0) = N - I - R", "An initial value."],
  ["exp log sqrt sin cos tanh abs min max", "Functions, besides + - * / ^ and the time t."],
  ["step(t - 30)", "0 before time 30, and 1 from then on."],
];

/**
 * `changed(model, isNew)` gets {value, info}, where `value` goes in a request, or null while there is no valid
 * model. `isNew` is true where another model was chosen, and false after an edit.
 */
export function modelPicker(models, changed) {
  const editor = equationEditor((equations) => edit({ equations }, 0.5));
  const [chooser, declarations] = [h("div"), h("div", { class: "stack" })];
  let base = {};
  let edits = { equations: "", infected: [], conditions: {} };

  function show(model, isNew, error) {
    editor.mark(error?.line);
    redraw(editor.messages, error && problemBox(error), model && warningsBox(model.info.warnings));
    if (model) redraw(declarations, describe(model.info));
    else if (isNew || !error) redraw(declarations);
    changed(model, isNew);
  }

  const check = latest(async (isStale) => {
    const wanted = edits;
    let [model, fault] = [null, null];
    try {
      if (wanted.equations.trim()) {
        const bare = await call("/models/check", { model: wanted.equations });
        const value = adapt(base, bare, wanted);
        model = { value, info: value === wanted.equations ? bare : await call("/models/check", { model: value }) };
      }
    } catch (error) {
      fault = error;
    }
    if (!isStale() && wanted === edits) show(model, false, fault);
  });
  let checking = null;

  function edit(change, seconds) {
    edits = { ...edits, ...change };
    drawChooser("");
    checking = check(seconds);
  }

  function drawChooser(name) {
    const options = [["", "Your own equations"], ...models.map((model) => [model.name, model.title ?? model.name])];
    redraw(chooser, labelled("Model", select("model.name", options, name, load)));
  }

  function describe(info) {
    const tick = (name) =>
      checkbox(`model.infected.${name}`, code(name), edits.infected.includes(name), (on) =>
        edit({ infected: namesOf(info.states).filter((state) => (state === name ? on : edits.infected.includes(state))) }),
      );
    const conditions = textInput("model.conditions", Object.values(edits.conditions).join("; "), editConditions, {
      placeholder: "Optional, as in: beta > gamma; gamma < 1",
    });
    return [
      hint(
        `${count(info.states.length, "state")} and ${count(info.parameters.length, "parameter")}: `,
        code(namesOf(info.parameters).join(", ")),
        info.definition.citation && `. From ${info.definition.citation}`,
        ".",
      ),
      h(
        "div",
        { class: "fields wide" },
        h("fieldset", {}, h("legend", {}, "Infected or using states, for R0"), h("div", { class: "ticks" }, namesOf(info.states).map(tick))),
        labelled("Conditions to test", conditions),
      ),
    ];
  }

  function editConditions(text) {
    const nameOf = (inequality, index) =>
      Object.keys(base.conditions ?? {}).find((name) => base.conditions[name] === inequality) ?? `condition_${index + 1}`;
    const inequalities = text.split(";").map((part) => part.trim()).filter(Boolean);
    edit({ conditions: Object.fromEntries(inequalities.map((one, index) => [nameOf(one, index), one])) }, 0.7);
  }

  /** Show a request's `model`, or an empty editor for "". */
  async function load(value) {
    const builtIn = models.find((model) => model.name === value);
    const info = builtIn ?? (value ? await call("/models/check", { model: value }) : null);
    base = info?.definition ?? {};
    edits = { equations: base.equations?.trimEnd() ?? "", infected: base.infected ?? [], conditions: base.conditions ?? {} };
    editor.set(edits.equations);
    drawChooser(builtIn?.name ?? "");
    show(info && { value, info }, true);
  }

  drawChooser("");
  const syntax = h("dl", { class: "syntax" }, SYNTAX.map(([line, text]) => [h("dt", {}, code(line)), h("dd", {}, text)]));
  return {
    element: h("div", { class: "stack" }, chooser, editor.element, editor.messages, declarations, disclosure("How to write equations", syntax)),
    load,
    mark: editor.mark,
    settled: () => checking,
  };
}
