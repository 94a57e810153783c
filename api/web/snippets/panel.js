// Shows a view's requests as R and as curl.

import { button, disclosure } from "../common/controls.js";
import { h, hint, redraw } from "../common/dom.js";
import { currentKey } from "../common/key.js";
import { curlSnippet } from "./curl.js";
import { rSnippet } from "./r.js";

const LANGUAGES = { R: rSnippet, curl: curlSnippet };

export const fitCall = (request) => ({
  name: "job",
  path: "/fit?wait=600",
  request,
  showInR:
    "writeLines(c(job$status, job$error$detail, job$result$summary, job$result$warnings$message))\njob$result$parameters",
});

/** `describe` gives the calls, {name, path, request, showInR}, or throws if there are none yet. */
export function snippetPanel(describe) {
  const content = h("div", { class: "stack" });
  const element = disclosure("This request in R and curl", content);
  element.classList.add("card", "snippets");
  let language = "R";

  function choice(name) {
    const choose = () => {
      language = name;
      update();
    };
    return button(name, choose, { "aria-pressed": String(name === language), "data-field": name });
  }

  function update() {
    if (!element.open) return;
    let calls;
    try {
      calls = describe();
    } catch (error) {
      return redraw(content, hint(error.message));
    }
    const listing = h(
      "pre",
      { tabindex: 0 },
      LANGUAGES[language](calls, location.origin, currentKey() !== null),
    );
    const note = h("span", { class: "hint", role: "status" });
    const copy = async () => {
      getSelection().selectAllChildren(listing);
      // The clipboard is closed to a page that came over plain HTTP from another machine.
      const copied = await navigator.clipboard?.writeText(listing.textContent).then(
        () => true,
        () => false,
      );
      note.textContent = copied ? "Copied." : "Selected. Press Ctrl+C or ⌘C.";
    };
    redraw(
      content,
      h(
        "div",
        { class: "actions" },
        h("div", { class: "switch" }, Object.keys(LANGUAGES).map(choice)),
        button("Copy", copy),
        note,
      ),
      listing,
      calls.some(({ request }) => request.data instanceof File) &&
        hint("Run it in the folder that holds your file."),
      currentKey() !== null && hint("It reads your key from the environment variable FITTER_API_KEY."),
    );
  }

  element.addEventListener("toggle", update);
  return { element, update };
}
