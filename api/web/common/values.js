// Between what is typed and what a request holds.

const NUMERAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** Text that is no number is sent as it is, and the service says what is wrong with it. */
export function typed(text = "") {
  if (text === "") return undefined;
  return NUMERAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

export const written = (value) => String(value ?? "");

/** A user may well name a parameter "constructor". */
export const own = (object, name) => (object && Object.hasOwn(object, name) ? object[name] : undefined);

const isHollow = (value) =>
  typeof value === "object" && !(value instanceof File) && !Object.keys(value).length;
const isEmpty = (value) => value == null || value === "" || value === false || isHollow(value);

export const withoutEmpty = (object) =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => !isEmpty(value)));

export const namesOf = (rows) => rows.map((row) => row.name);

export const isName = (text) => /^[\p{L}_][\p{L}\p{N}_]*$/u.test(text);

/** The names in an expression, without functions, `t` and `pi`. */
export function namesIn(expression) {
  const tokens =
    written(expression).match(/[\d.]+(?:[eE][-+]?\d+)?|[\p{L}_][\p{L}\p{N}_]*(?:\s*\()?/gu) ?? [];
  return tokens.filter((token) => isName(token) && token !== "t" && token !== "pi");
}
