// The step "Method".

import { checkbox, labelled, textInput } from "../common/controls.js";
import { h } from "../common/dom.js";
import { METHODS } from "../common/format.js";
import { takesProfile } from "./request.js";

const PURPOSES = {
  least_squares: "The best curve from many starts, with standard errors. Begin here.",
  max_likelihood: "Weighs each point by its noise. Right for counts.",
  mcmc: "The whole posterior, from priors. Best for few data.",
  nelder_mead: "As MATLAB's fminsearch: one start, and no bounds.",
};

export function methodStep(draft, changed) {
  const option = (method) =>
    h(
      "label",
      { class: "choice" },
      h("input", {
        type: "radio",
        name: "method",
        "data-field": `method.${method}`,
        checked: method === draft.method,
        onchange: () => changed({ method }),
      }),
      h("span", {}, h("strong", {}, METHODS[method]), h("small", {}, PURPOSES[method])),
    );
  const input = (field, label, placeholder, help) =>
    labelled(
      label,
      textInput(field, draft[field], (value) => changed({ [field]: value }), {
        placeholder,
        inputmode: "numeric",
      }),
      help,
    );
  const some = Array.isArray(draft.profile) ? ` for ${draft.profile.join(", ")}` : "";
  return [
    h(
      "div",
      { class: "choices", role: "radiogroup", "aria-label": "Method" },
      Object.keys(METHODS).map(option),
    ),
    takesProfile(draft) &&
      checkbox(
        "profile",
        `Profile-likelihood intervals${some}: slower, and truer where the data say little`,
        draft.profile,
        (profile) => changed({ profile }),
      ),
    h(
      "div",
      { class: "fields" },
      input("seed", "Seed", "Random", "The same seed gives the same numbers."),
      draft.method !== "nelder_mead" && input("starts", "Starts of the search", "Automatic"),
      draft.method === "mcmc" && input("target_ess", "Effective sample size", "2000"),
    ),
  ];
}
