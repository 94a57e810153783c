// The request's `read` options: which rows to keep, and what a file leaves open.

import { button, disclosure, labelled, select, textInput } from "../common/controls.js";
import { h, redraw } from "../common/dom.js";

const AUTOMATIC = ["", "Automatic"];
const CHOICES = [
  [
    "decimal",
    "Decimal mark",
    [
      [".", "Point: 1,234.5"],
      [",", "Comma: 1.234,5"],
    ],
  ],
  [
    "date_order",
    "Dates",
    [
      ["dmy", "Day, month, year"],
      ["mdy", "Month, day, year"],
      ["ymd", "Year, month, day"],
    ],
  ],
  [
    "delimiter",
    "Between cells",
    [
      [",", "Comma"],
      [";", "Semicolon"],
      ["tab", "Tab"],
      ["space", "Space"],
      ["|", "Bar"],
    ],
  ],
  [
    "layout",
    "Time runs",
    [
      ["long", "Down a column"],
      ["wide", "Along the header"],
    ],
  ],
];
const TEXTS = [
  ["header_row", "Header row"],
  ["sheet", "Sheet"],
  ["encoding", "Encoding"],
];

const LABELS = new Map([...CHOICES, ...TEXTS, ["select", "Keep only"]]);

/** The service names an option as a request would, and the page by its label. */
export const inPageWords = (message) =>
  message.replace(/\bread\.([a-z_]+)/g, (name, option) =>
    LABELS.has(option) ? `“${LABELS.get(option)}”` : name,
  );

/** `changed(seconds)` asks for the table to be read again after that pause. */
export function readOptionsForm(changed) {
  const [rows, options] = [h("div", { class: "stack" }), h("div", { class: "fields" })];
  const element = h("div", { class: "stack" }, rows, disclosure("Reading options", options));

  /** `whole` is the preview of the table before any row was selected. */
  function draw({ read, data }, whole) {
    element.hidden = !data;
    const set = (option, seconds) => (value) => {
      read[option] = value;
      changed(seconds);
    };
    redraw(
      rows,
      rowPicker(read.select ?? [], whole, (kept) => (set("select", 0)(kept), draw({ read, data }, whole))),
    );
    redraw(
      options,
      CHOICES.map(([option, label, choices]) =>
        labelled(label, select(`read.${option}`, [AUTOMATIC, ...choices], read[option], set(option, 0))),
      ),
      TEXTS.map(([option, label]) =>
        labelled(
          label,
          textInput(`read.${option}`, read[option], set(option, 0.6), { placeholder: AUTOMATIC[1] }),
        ),
      ),
    );
  }

  return { element, draw };
}

/** What `select` accepts: a text column's labels, or the row labels that became columns in a table of years. */
function labelGroups(whole) {
  const texts = whole?.columns.filter((column) => column.labels.length > 1) ?? [];
  if (texts.length)
    return texts.map(({ name, labels }) => [name, labels.map((label) => [`${name}=${label}`, label])]);
  if (!whole?.guesses.some((guess) => guess.option === "read.layout")) return [];
  return [["Rows", whole.columns.filter(({ name }) => name !== whole.time).map(({ name }) => [name, name])]];
}

function rowPicker(kept, whole, changed) {
  const add = (condition) => condition && !kept.includes(condition) && changed([...kept, condition]);
  const groups = labelGroups(whole);
  const labels = select("read.select.label", [["", kept.length ? "Add another…" : "All rows"]], "", add);
  for (const [label, options] of groups) {
    labels.append(
      h(
        "optgroup",
        { label },
        options.map(([value, text]) => h("option", { value }, text)),
      ),
    );
  }
  const condition = textInput("read.select", "", () => {}, {
    placeholder: `As in ${whole?.time ?? "year"}>=${whole?.rows[1]?.[whole.time] ?? 2005}, then Enter`,
    // Also on leaving the field, lest a typed condition be taken for an applied one.
    onchange() {
      setTimeout(add, 0, condition.value.trim());
      condition.value = "";
    },
  });
  const chip = (one) =>
    button(
      [one, h("span", { "aria-hidden": "true" }, " ×")],
      () => changed(kept.filter((other) => other !== one)),
      {
        class: "chip",
        "aria-label": `Remove ${one}`,
      },
    );
  return [
    h(
      "div",
      { class: "fields wide" },
      groups.length > 0 && labelled("Keep only", labels),
      labelled("Keep rows where", condition),
    ),
    kept.length > 0 && h("div", { class: "actions" }, kept.map(chip)),
  ];
}
