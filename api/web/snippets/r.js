// A request as an R script on httr2. It is all ASCII, so that it means the same in every locale.

const ESCAPES = { '"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const RESERVED = /^(if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?)$/;
const WIDTH = 90;
// R's console cuts a line at 4,096 bytes, and an escaped character takes up to 9.
const PIECE = /[^]{1,400}/gu;

function text(value) {
  const escape = (sign) => ESCAPES[sign] ?? `\\U{${sign.codePointAt(0).toString(16)}}`;
  const pieces = (value.match(PIECE) ?? [""]).map((piece) => `"${piece.replace(/["\\]|[^ -~]/gu, escape)}"`);
  return pieces.length > 1 ? `paste0(${pieces.join(",\n")})` : pieces[0];
}

/** On one line if it fits. Else a line for each part, or with `fill` as many parts as fit. */
function invoke(name, parts, indent, fill = false) {
  const flat = `${name}(${parts.join(", ")})`;
  if (indent.length + flat.length < WIDTH - 15 && !flat.includes("\n")) return flat;
  const lines = [];
  for (const part of parts) {
    if (fill && lines.length && lines.at(-1).length + part.length < WIDTH - 15)
      lines.push(`${lines.pop()}, ${part}`);
    else lines.push(part);
  }
  return `${name}(\n${indent}  ${lines.join(`,\n${indent}  `)}\n${indent})`;
}

function namedList(object, indent) {
  const names = Object.keys(object);
  const inner = `${indent}  `;
  if (!names.every((name) => /^[ -~]+$/.test(name) && !name.startsWith(".."))) {
    // R turns an argument's name into the locale's encoding, which may lack its letters.
    const values = Object.values(object).map((item) => literal(item, `${inner}  `));
    return invoke(
      "setNames",
      [invoke("list", values, inner), invoke("c", names.map(text), inner, true)],
      indent,
    );
  }
  const tag = (name) => (/^[a-z][\w.]*$/i.test(name) && !RESERVED.test(name) ? name : text(name));
  return invoke(
    "list",
    names.map((name) => `${tag(name)} = ${literal(object[name], inner, name)}`),
    indent,
  );
}

/** jsonlite writes 15 digits at most. A longer number goes as text, which the service reads exactly. */
const exact = (value) =>
  typeof value === "number" && Number(value.toPrecision(15)) !== value ? String(value) : value;

function literal(value, indent, name) {
  if (value === null) return "NA";
  if (value instanceof File)
    return 'list(base64 = openssl::base64_encode(readBin(file, "raw", file.size(file))))';
  if (exact(value) !== value) return text(exact(value));
  if (typeof value === "string") {
    // The service joins these again.
    const byLine = ["model", "equations", "csv"].includes(name) && value.includes("\n");
    return byLine ? invoke("c", value.split("\n").map(text), indent) : text(value);
  }
  if (typeof value !== "object")
    return typeof value === "boolean" ? String(value).toUpperCase() : String(value);
  if (!Array.isArray(value)) return namedList(value, indent);
  const kinds = new Set(value.map((item) => (item === null ? "null" : typeof exact(item))));
  const isVector = value.length > 1 && kinds.size === 1 && !kinds.has("object");
  return invoke(
    isVector ? "c" : "list",
    value.map((item) => literal(item, `${indent}  `)),
    indent,
    !kinds.has("object"),
  );
}

function statement({ name, path, request }, origin, needsKey) {
  const steps = [
    `${name} <- request(${text(origin + path)})`,
    needsKey && 'req_auth_bearer_token(Sys.getenv("FITTER_API_KEY"))',
    "req_body_json(fields, digits = NA)",
    "req_error(body = \\(response) jsonlite::fromJSON(resp_body_string(response))$detail)",
    "req_perform()",
    "resp_body_json(simplifyVector = TRUE)",
  ];
  const file = request.data instanceof File ? `file <- ${text(`./${request.data.name}`)}\n` : "";
  return `${file}fields <- ${literal(request, "")}\n${steps.filter(Boolean).join(" |>\n  ")}`;
}

export const rSnippet = (calls, origin, needsKey) =>
  ["library(httr2)", ...calls.map((one) => `${statement(one, origin, needsKey)}\n${one.showInR}`)].join(
    "\n\n",
  );
