import fc from "fast-check";

const TRICKY_KEYS = [
  "__proto__",
  "constructor",
  "toJSON",
  "$",
  "$$",
  "$date",
  "$$date",
  "$map",
  "$undefined",
  "$error",
  "length",
  "0",
  "",
];
export const anyKey = fc.oneof(fc.constantFrom(...TRICKY_KEYS), fc.string({ maxLength: 3 }));

/** Any value that the codec supports, except errors. */
export const { value: anyValue } = fc.letrec((tie) => ({
  leaf: fc.oneof(
    fc.constantFrom(undefined, null, true, false, NaN, -0, Infinity, -Infinity),
    fc.double(),
    fc.bigInt(),
    fc.string({ unit: "binary" }),
    fc.constantFrom("\ud800", "</script>", "2030-01-01T00:00:00.000Z"),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
  ),
  value: fc.oneof(
    { maxDepth: 4 },
    tie("leaf"),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.array(fc.tuple(anyKey, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((entries) =>
      new Map(entries)
    ),
    fc.array(tie("value"), { maxLength: 3 }).map((items) => new Set(items)),
  ),
}));

/** Spells a value out in full, order and prototypes included, for an exact comparison. */
export function spell(value) {
  if (typeof value !== "object" || !value) {
    return `${typeof value} ${Object.is(value, -0) ? "-0" : value}`;
  }
  const type = Object.getPrototypeOf(value).constructor.name;
  if (value instanceof Date) return ["Date", value.getTime()];
  return [type, ...(type === "Object" ? Object.entries(value) : [...value]).map(spell)];
}

export function nested(depth, wrap = (inner) => [inner]) {
  let value = 0;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}
