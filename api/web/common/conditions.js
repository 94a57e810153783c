// A model's conditions, as a fit or an analysis has tested them.

import { badge, code, table } from "./dom.js";
import { labelOf, number, probability } from "./format.js";

function verdict({ holds, decided }) {
  if (decided === false) return badge("not settled by the data", "caution");
  return holds === null
    ? badge("has no value", "caution")
    : holds
      ? badge("holds", "good")
      : badge("fails", "bad");
}

export const conditionsTable = (conditions) =>
  table(
    "Conditions",
    [
      { title: "Condition", cell: (row) => code(labelOf({ name: row.expression, group: row.group })) },
      { title: "Verdict", cell: verdict },
      { title: "Margin", numeric: true, cell: (row) => row.probability === null && number(row.margin, 3) },
      { title: "Probability", numeric: true, cell: (row) => probability(row.probability) },
      { title: "Under the prior", numeric: true, cell: (row) => probability(row.prior_probability) },
    ],
    conditions,
  );
