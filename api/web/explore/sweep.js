// The bifurcation diagram: equilibria along one parameter.

import { chart, colour, legend } from "../common/chart.js";
import { h, warningsBox } from "../common/dom.js";

const STYLES = { stable: colour(0), unstable: `${colour(1)} dashed`, undetermined: "data dashed" };
const RULES = { r0: "R0 = 1", fold: "fold", hopf: "Hopf", branch: "crossing", boundary: "boundary" };

export function sweepOf(result) {
  const title = `${result.infected.join(" + ") || result.states[0]} at equilibrium`;
  const height = (row) => (result.infected.length ? row.infected : row.state[result.states[0]]);
  const runs = stretches(result.equilibria);
  const [first, last] = [result.values[0].value, result.values.at(-1).value];
  const rules = result.thresholds.map((row) => ({ x: row.value, label: RULES[row.kind] }));
  if (result.current !== null && result.current >= first && result.current <= last)
    rules.push({ x: result.current, label: "now" });
  const layers = [
    {
      mark: "line",
      style: "unseen",
      points: [
        [first, 0],
        [last, 0],
      ],
    }, // The axes span the whole range, and zero.
    ...runs.map(({ stability, rows }) => ({
      mark: "line",
      style: STYLES[stability],
      points: rows.map((row) => [row.value, height(row)]),
    })),
  ];
  const present = Object.keys(STYLES).filter((stability) => runs.some((run) => run.stability === stability));
  return [
    h("p", {}, result.summary),
    warningsBox(result.warnings),
    h(
      "div",
      { class: "charts" },
      chart({
        title,
        description: `${title}, along ${result.parameter}`,
        xTitle: result.parameter,
        layers,
        rules,
      }),
    ),
    legend(present.map((stability) => ["line", STYLES[stability], stability])),
  ];
}

/** Cut each branch where its stability changes. A threshold's own point is undetermined, and ends both sides. */
function stretches(rows) {
  const runs = [];
  rows.forEach((row, index) => {
    const before = rows[index - 1];
    if (before?.branch !== row.branch) return;
    const stability = row.stability === "undetermined" ? before.stability : row.stability;
    if (runs.at(-1)?.rows.at(-1) === before && runs.at(-1).stability === stability)
      runs.at(-1).rows.push(row);
    else runs.push({ stability, rows: [before, row] });
  });
  return runs;
}
