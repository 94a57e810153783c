// A simulation's states against time.

import { chart, colour, legend } from "../common/chart.js";
import { h, warningsBox } from "../common/dom.js";

/** Apart, each state has its own scale, since users are often a thousandth of the population. */
export function trajectories({ states, trajectory, time_unit: unit, warnings }, together) {
  const layers = states.map((state, index) => ({
    mark: "line",
    style: colour(index),
    points: trajectory.map((row) => [row.t, row[state]]),
  }));
  const xTitle = unit ? `t (${unit}s)` : "t";
  const one = (title, lines) =>
    chart({ title, description: `${title ?? "All states"} against time`, xTitle, layers: lines });
  const charts = together ? one(null, layers) : states.map((state, index) => one(state, [layers[index]]));
  return [
    h("div", { class: together ? "charts" : "charts small" }, charts),
    together && legend(states.map((state, index) => ["line", colour(index), state])),
    warningsBox(warnings),
  ];
}
