// A request as a curl command for a POSIX shell.

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** Like JSON.stringify with an indent, but what is short stays on one line, and so does a column. */
function json(value, indent = "") {
  const flat = JSON.stringify(value);
  if (typeof value !== "object" || value === null) return flat;
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const parts = Object.entries(value).map(
    ([key, item]) => (isList ? "" : `${JSON.stringify(key)}: `) + json(item, inner),
  );
  const [open, close] = isList ? "[]" : "{}";
  if (flat.length < 70 || (isList && typeof value[0] !== "object")) return open + parts.join(", ") + close;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** The JSON is a here-document with a quoted end mark, in which the shell expands nothing. */
function command({ path, request }, origin, needsKey) {
  const { data, ...fields } = request;
  const isFile = data instanceof File;
  const options = [
    `curl -sS -w '\\n' ${quoted(origin + path)}`,
    needsKey && '-H "Authorization: Bearer $FITTER_API_KEY"',
    // curl has quotes of its own, without which a comma or a semicolon would end the file's name.
    isFile && `-F ${quoted(`data=@"./${data.name.replace(/["\\]/g, "\\$&")}"`)}`,
    isFile ? "-F 'request=<-'" : "-H 'Content-Type: application/json' --data-binary @-",
  ];
  return `${options.filter(Boolean).join(" \\\n  ")} <<'JSON'\n${json(isFile ? fields : request)}\nJSON`;
}

export const curlSnippet = (calls, origin, needsKey) =>
  calls.map((one) => command(one, origin, needsKey)).join("\n\n");
