import fc from "fast-check";

const unit = fc.oneof(
  fc.constantFrom(..."\0 !#$ab|}~é", "\ud83d", "\ude00", "\uffff"),
  fc.nat(0xffff).map(String.fromCharCode),
);

/** Keys of a collection, many of which are nearly the same. */
export const anyKey = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 3 },
    fc.integer({ min: -2, max: 2 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.string({ unit, maxLength: 3 }),
    fc.array(tie("key"), { maxLength: 3 }),
  ),
})).key;

const rankOf = (key) => ["number", "string", "object"].indexOf(typeof key);

/** The order of IndexedDB's specification. A browser test holds this to `indexedDB.cmp`. */
export function compareKeys(one, other) {
  if (rankOf(one) !== rankOf(other)) return Math.sign(rankOf(one) - rankOf(other));
  if (!Array.isArray(one)) return one < other ? -1 : +(one > other);
  for (let at = 0; at < Math.min(one.length, other.length); at++) {
    const order = compareKeys(one[at], other[at]);
    if (order) return order;
  }
  return Math.sign(one.length - other.length);
}

export function hasPrefix(key, prefix) {
  return rankOf(key) === rankOf(prefix) && !compareKeys(key.slice(0, prefix.length), prefix);
}
