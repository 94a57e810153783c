// A result at a glance: the words and the warnings first, then the curves and the numbers.

import { conditionsTable } from "../common/conditions.js";
import { badge, card, code, h, hint, table, warningsBox } from "../common/dom.js";
import { labelOf, meaning, number, numberBeside } from "../common/format.js";
import { own } from "../common/values.js";
import { fittedCurves } from "./curves.js";

const SUPPORT = {
  identified: ["identified", "good"],
  weak: ["weak", "caution", "These data say little about it."],
  structural: ["structural", "bad", "No data of this kind could tell it apart from other parameters."],
};

export function overview(job) {
  const { result } = job;
  const unconverged = h("strong", {}, "This fit did not converge, so do not rely on its numbers. ");
  return h(
    "div",
    { class: "page" },
    card(
      "Summary",
      !result.converged && h("p", { class: "box bad" }, unconverged, result.message),
      h("p", { class: "summary" }, result.summary),
      result.analysis?.posterior && h("p", { class: "summary" }, result.analysis.posterior.summary),
      warningsBox(result.warnings),
    ),
    card("Data and fit", fittedCurves(job)),
    card("Estimates", estimates(result), supportNotes(result)),
    result.conditions.length > 0 &&
      card(
        "Conditions",
        conditionsTable(result.conditions),
        hint(
          "Conditions alone prove no stability. The full report has the equilibria and their eigenvalues.",
        ),
      ),
  );
}

const figure = (row, value, digits) =>
  row.name === "R0" && value !== null ? numberBeside(value, 1, digits) : number(value, digits);

/** A narrow interval needs more digits, or its ends and the estimate would read the same. */
function digitsOf(row) {
  const needed = Math.ceil(Math.log10(Math.abs(row.ci_upper) / (row.ci_upper - row.ci_lower))) + 2;
  return Number.isFinite(needed) ? Math.min(Math.max(needed, 3), 12) : 3;
}

function interval(row) {
  if (row.fixed) return "";
  if (row.ci_lower === null && row.ci_upper === null) return row.ci_open ? "open on both sides" : "none";
  const digits = digitsOf(row);
  return [row.ci_lower, row.ci_upper]
    .map((end) => (end === null ? "open" : figure(row, end, digits)))
    .join(" to ");
}

function support(row) {
  if (row.fixed) return badge("fixed");
  return [
    row.identifiability && badge(...SUPPORT[row.identifiability]),
    row.at_bound && [" ", badge("on a bound", "caution")],
  ];
}

function estimates({ parameters, derived, series, method, provenance: { model } }) {
  const rows = [
    ...derived.filter((row) => row.name === "R0"),
    ...parameters,
    ...derived.filter((row) => row.name !== "R0"),
  ];
  const noiseOf = (name) =>
    series.filter((one) => one.scale === name).map((one) => `Noise of ${one.data}`)[0];
  const about = ({ name }) =>
    meaning({ description: own(model.descriptions, name) ?? noiseOf(name), unit: own(model.units, name) });
  const isDoubtful = (row) => !row.fixed && ["weak", "structural"].includes(row.identifiability);
  return table(
    "Estimates",
    [
      {
        title: "Name",
        cell: (row) => h("div", { class: "name" }, code(labelOf(row)), h("small", {}, about(row))),
      },
      { title: "Support", cell: support },
      {
        title: method === "mcmc" ? "Median" : "Estimate",
        numeric: true,
        cell: (row) =>
          h(
            isDoubtful(row) ? "i" : "span",
            {},
            figure(row, row.estimate, row.fixed ? 8 : Math.max(4, digitsOf(row))) || "none",
          ),
      },
      { title: "95% interval", numeric: true, cell: interval },
      { title: "Prior", cell: (row) => method === "mcmc" && row.prior && code(row.prior) },
    ],
    rows.toSorted((one, other) => one.fixed - other.fixed),
  );
}

function supportNotes({ parameters, derived, identifiability: { combinations } }) {
  const present = new Set(
    [...parameters, ...derived].filter((row) => !row.fixed).map((row) => row.identifiability),
  );
  return [
    ["weak", "structural"]
      .filter((mark) => present.has(mark))
      .map((mark) => hint(badge(...SUPPORT[mark]), " ", SUPPORT[mark][2])),
    combinations.length > 0 &&
      hint("At best, such data give these combinations: ", code(combinations.join(",  ")), "."),
  ];
}
