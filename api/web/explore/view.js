// The second view: simulate and analyse a model, with sliders.

import { extent } from "../common/axis.js";
import { checkbox, labelled, select, textInput } from "../common/controls.js";
import { card, code, h, heading, hint, problemBox, redraw } from "../common/dom.js";
import { latest } from "../common/latest.js";
import { call } from "../common/service.js";
import { namesOf, written } from "../common/values.js";
import { modelPicker } from "../model/picker.js";
import { snippetPanel } from "../snippets/panel.js";
import { analysisOf } from "./analysis.js";
import { buildRequests, emptyScenario, hasPlaceholders, initialText, parameterText, withPreset } from "./scenario.js";
import { slider } from "./sliders.js";
import { sweepOf } from "./sweep.js";
import { trajectories } from "./trajectories.js";

const FIRST_MODEL = "white_comiskey";
const IN_R = {
  simulate: { name: "simulation", showInR: "tail(simulation$trajectory)" },
  analyze: { name: "analysis", showInR: "writeLines(analysis$summary)" },
  sweep: { name: "along", showInR: "writeLines(along$summary)" },
};

export function exploreView(catalog) {
  let [model, scenario, preset, together] = [null, emptyScenario(), "", false];
  const [settings, along] = [h("div", { class: "stack" }), h("div", { class: "fields" })];
  const requests = () => buildRequests(model, scenario);
  const snippets = snippetPanel(() => Object.entries(requests()).map(([route, request]) => ({ path: `/${route}`, request, ...IN_R[route] })));
  const simulation = livePane("simulate", requests, 0, (result) => trajectories(result, together));
  const analysis = livePane("analyze", requests, 0.15, analysisOf);
  const sweep = livePane("sweep", requests, 0.3, sweepOf);

  const picker = modelPicker(catalog.models, (next, isNew) => {
    model = next;
    if (isNew && model) {
      const start = model.info.t0 ?? 0;
      scenario = { ...emptyScenario(), start: written(start), stop: written(start + (model.info.definition.horizon ?? 100)) };
      usePreset(Object.keys(model.info.definition.presets)[0]);
    } else show();
  });

  function usePreset(name = "") {
    preset = name;
    scenario = withPreset(scenario, model.info.definition.presets[name]);
    show();
  }

  function refresh() {
    for (const pane of [simulation, analysis, sweep, snippets]) pane.update();
  }

  function show() {
    const options = [["", "Choose…"], ...namesOf(model?.info.parameters ?? [])];
    redraw(along, labelled("Parameter", select("along", options, scenario.along, (name) => ((scenario.along = name), refresh()))));
    redraw(settings, model ? settingsForm(model.info) : hint("This needs a model first."));
    refresh();
  }

  function settingsForm(info) {
    const presets = Object.keys(info.definition.presets);
    const chooser = select("preset", [["", "Your values"], ...presets], preset, (name) => name && usePreset(name));
    const about = h("small", {}, info.definition.presets[preset]?.description);
    const keep = (store) => (text) => {
      store(text);
      [preset, chooser.value, about.textContent] = ["", "", ""];
      refresh();
    };
    const time = (end, label) => labelled(label, textInput(end, scenario[end], (text) => ((scenario[end] = text), refresh())));
    const initial = (state) =>
      textInput(`initial.${state.name}`, initialText(scenario, info, state), keep((text) => scenario.initial.set(state.name, text)), {
        "aria-label": `Initial value of ${state.name}`,
      });
    return [
      presets.length > 0 && h("div", {}, labelled("Preset", chooser), about),
      hasPlaceholders(scenario, info) && hint("Values that the model does not give start at 0.1, and states at 1. Set your own."),
      h("div", { class: "sliders" }, info.parameters.map((row) => slider(row, parameterText(scenario, row), keep((text) => scenario.parameters.set(row.name, text))))),
      h("h3", {}, "Initial values"),
      h("div", { class: "fields" }, info.states.map((state) => labelled(code(state.name), initial(state)))),
      h("h3", {}, "Time"),
      h("div", { class: "fields" }, time("start", "From"), time("stop", "To")),
    ];
  }

  /** Start from a fit's best point; with groups, from that of the first. */
  async function open({ provenance, parameters, initial, fitted }) {
    await picker.load(provenance.request.model);
    const first = (rows, valueOf) =>
      Object.fromEntries(rows.filter((row) => row.group === null || row.group === initial[0].group).map((row) => [row.name, Number(valueOf(row).toPrecision(8))]));
    const values = { parameters: first(parameters, (row) => row.best ?? row.estimate), initial: first(initial, (row) => row.value) };
    const last = extent(fitted.map((row) => row.t))[1];
    scenario = { ...withPreset(scenario, values), start: written(provenance.t0), stop: written(2 * last - provenance.t0) };
    preset = "";
    isStarted = true;
    show();
    location.hash = "#/explore";
  }

  const overlay = checkbox("together", "All states in one chart", together, (on) => ((together = on), simulation.update()));
  const element = h(
    "div",
    { class: "page" },
    h("header", {}, heading("Explore a model"), h("p", { class: "lead" }, "Move a slider, and watch the trajectories, R0 and the equilibria follow.")),
    card(null, picker.element),
    h(
      "div",
      { class: "explorer" },
      card("Values", settings),
      h(
        "div",
        { class: "page" },
        card("Trajectories", simulation.element, overlay),
        card("The long run", analysis.element),
        card("Along one parameter", hint("Where does the long run change? The range is that of the parameter's slider."), along, sweep.element),
      ),
    ),
    snippets.element,
  );
  let isStarted = false;

  function reveal() {
    if (!isStarted) picker.load(FIRST_MODEL);
    isStarted = true;
    return element;
  }

  return { show: reveal, open };
}

/** Shows one route's answer. It is dimmed for as long as it belongs to older values. */
function livePane(route, requests, seconds, draw) {
  const element = h("div", { class: "stack" });
  const run = latest(async (isStale) => {
    try {
      const request = requests()[route];
      redraw(element, request && draw(await call(`/${route}`, request)));
    } catch (error) {
      if (!isStale()) redraw(element, error.status || error.code ? problemBox(error) : hint(error.message));
    }
    if (!isStale()) element.ariaBusy = null;
  });
  const update = () => {
    element.ariaBusy = "true";
    run(seconds);
  };
  return { element, update };
}
