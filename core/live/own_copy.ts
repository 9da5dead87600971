import { type Kind, kindOf, sameMembers } from "../values/kinds.ts";

/** Using one moves its `lastIndex`. */
const PATTERN: Kind<RegExp> = { copy: (pattern) => new RegExp(pattern), members: () => [] };

function holds(kind: Kind<unknown>, copy: object, members: ArrayLike<unknown>): boolean {
  try {
    return sameMembers(kind.members(copy), members);
  } catch {
    // Its buffer has been transferred.
    return false;
  }
}

/**
 * Makes one observer's copies of results, which share their parts with earlier ones and with other
 * observers'. A part's copy is given again as long as the observer has not changed it.
 */
export function createCopier(): <Value>(value: Value) => Value {
  const copies = new WeakMap<object, object>();
  /** A mock's result has not been encoded, and so may have a cycle. */
  const parents = new Set<object>();
  return function copyOf<Value>(value: Value): Value {
    const kind: Kind<unknown> | undefined = value instanceof RegExp ? PATTERN : kindOf(value);
    if (!kind || parents.has(value as object)) return value;
    let members = kind.members(value);
    if (kind.fill) {
      parents.add(value as object);
      members = (members as unknown[]).map(copyOf);
      parents.delete(value as object);
    }
    let copy = copies.get(value as object);
    if (!copy || !holds(kind, copy, members)) {
      copies.set(value as object, copy = kind.copy(value));
      kind.fill?.(copy, members as unknown[]);
    }
    return copy as Value;
  };
}
