import { isPlainObject } from "../values/json.ts";

/** What a container holds, as one flat list. A map's and an object's are key, value, key, value. */
function membersOf(value: object): unknown[] | undefined {
  if (Array.isArray(value)) return value;
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return [...value].flat();
  return isPlainObject(value) ? Object.entries(value).flat() : undefined;
}

function rebuilt(like: object, members: unknown[]): object {
  if (Array.isArray(like)) return members;
  if (like instanceof Set) return new Set(members);
  const entries = members.flatMap((key, at): [unknown, unknown][] =>
    at % 2 ? [] : [[key, members[at + 1]]]
  );
  return like instanceof Map ? new Map(entries) : Object.fromEntries(entries);
}

/**
 * Makes one observer's copies of results, which share their parts with earlier ones and with other
 * observers'. A part's copy is given again as long as the observer has not changed it.
 */
export function createCopier(): <Value>(value: Value) => Value {
  const copies = new WeakMap<object, object>();
  return function copyOf<Value>(value: Value): Value {
    if (typeof value !== "object" || !value) return value;
    const members = membersOf(value)?.map(copyOf);
    if (!members) return value;
    let copy = copies.get(value);
    const had = copy && membersOf(copy);
    if (had?.length !== members.length || members.some((one, at) => !Object.is(one, had[at]))) {
      copies.set(value, copy = rebuilt(value, members));
    }
    return copy as Value;
  };
}
