// What a model still declares after its equations were edited.

import { namesIn, namesOf, own, withoutEmpty } from "../common/values.js";

export const namesInModel = (info) => namesOf([...info.states, ...info.parameters, ...info.derived]);

const keep = (object, test) =>
  Object.fromEntries(Object.entries(object ?? {}).filter(([name, value]) => test(name, value)));

/**
 * `info` describes the new equations alone. Defaults stay for the names that are left. The title, the notes,
 * the costs and the split of infections spoke of the old equations, so they go.
 */
export function adapt(base, info, { equations, infected, conditions }) {
  const known = new Set(namesInModel(info));
  const isState = (name) => namesOf(info.states).includes(name);
  const isParameter = (name) => namesOf(info.parameters).includes(name);
  const hasNoValue = (name) => info.parameters.some((row) => row.name === name && row.value === null);
  const hasNoStart = (name) => info.states.some((row) => row.name === name && row.initial === null);
  const isStillKnown = (text) => namesIn(text).every((name) => known.has(name) || name === "R0");
  const observe = keep(base.observe, (name, series) => isStillKnown(series.model ?? name));
  const presets = Object.entries(base.presets ?? {}).map(([name, preset]) => [
    name,
    withoutEmpty({
      parameters: keep(preset.parameters, isParameter),
      initial: keep(preset.initial, isState),
    }),
  ]);
  const isScale = (name) =>
    Object.keys(observe).some((series) => name === `sigma_${series}` || name === `phi_${series}`);
  const spec = withoutEmpty({
    equations,
    infected: infected.filter(isState),
    conditions: keep(conditions, (name, text) => text !== own(base.conditions, name) || isStillKnown(text)),
    controls: keep(base.controls, isParameter),
    parameters: keep(base.parameters, (name) => hasNoValue(name) || isScale(name)),
    initial: keep(base.initial, hasNoStart),
    observe,
    presets: withoutEmpty(Object.fromEntries(presets)),
  });
  return Object.keys(spec).length > 1 ? spec : equations;
}
