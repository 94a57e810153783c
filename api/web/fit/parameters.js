// Fixes, frees and bounds parameters, and gives them priors.

import { checkbox, labelled, select, textInput } from "../common/controls.js";
import { code, h, hint } from "../common/dom.js";
import { own } from "../common/values.js";
import { parametersOf, settingsOf } from "./draft.js";
import { nameCell } from "./initial.js";
import { applyPreset } from "./request.js";

const PRIORS =
  "uniform(a,b) loguniform(a,b) normal(m,s) lognormal(m,s) half_normal(s) half_cauchy(s) exponential(rate) gamma(shape,rate) beta(a,b)";

export function parameterStep(draft, changed) {
  const isBayesian = draft.method === "mcmc";
  const isShown = (row) =>
    !row.isNoise || isBayesian || draft.method === "max_likelihood" || draft.parameters.has(row.name);
  return [
    hint(
      "Fix what you know. For the rest every field is optional. A lower bound of ",
      code("-inf"),
      " allows negative values.",
    ),
    presetChoice(draft, changed),
    h(
      "div",
      { class: "settings" },
      parametersOf(draft)
        .filter(isShown)
        .map((row) => parameterForm(draft, row, changed)),
    ),
    isBayesian &&
      hint(
        "Priors, cut at the bounds: ",
        code(PRIORS),
        ". The default is uniform between two bounds, and else a weak one.",
      ),
  ];
}

function presetChoice(draft, changed) {
  const { presets } = draft.model.info.definition;
  const options = Object.entries(presets).map(([name, { description }]) => [
    name,
    description ? `${name}: ${description}` : name,
  ]);
  const choose = (name) => {
    if (name) applyPreset(draft, { parameters: presets[name].parameters });
    changed({});
  };
  return (
    options.length > 0 &&
    labelled(
      "Fix all at a preset, then free some",
      select("preset", [["", "Choose…"], ...options], "", choose),
    )
  );
}

function parameterForm(draft, row, changed) {
  const { name } = row;
  const settings = settingsOf(draft, row);
  const usual = own(draft.model.info.definition.parameters, name) ?? {};
  const field = `parameters.${name}`;
  const set = (key) => (value) =>
    changed({ parameters: draft.parameters.set(name, { ...settingsOf(draft, row), [key]: value }) });
  const input = (key, label, placeholder) =>
    labelled(
      label,
      textInput(key === "value" ? field : `${field}.${key}`, settings[key], set(key), {
        placeholder,
        "aria-label": `${label} of ${name}`,
      }),
    );
  const modes = [
    ["estimate", "Estimate"],
    ["fixed", "Fixed"],
  ];
  const mode = select(
    `${field}.mode`,
    modes,
    settings.fixed ? "fixed" : "estimate",
    (one) => set("fixed")(one === "fixed"),
    {
      "aria-label": `Estimate or fix ${name}`,
    },
  );
  const estimated = () => [
    input("start", "Start", usual.start ?? row.value ?? "auto"),
    input("lower", "Lower", usual.lower ?? 0),
    input("upper", "Upper", usual.upper ?? "none"),
    draft.method === "mcmc" &&
      h("div", { class: "prior" }, input("prior", "Prior", usual.prior ?? "default")),
    draft.group !== "" &&
      checkbox(`${field}.per_group`, "Per group", settings.per_group ?? usual.per_group, set("per_group")),
  ];
  return h(
    "div",
    { class: "setting parameter", role: "group", "aria-label": name },
    nameCell(row),
    mode,
    h("div", { class: "details" }, settings.fixed ? input("value", "Value") : estimated()),
  );
}
