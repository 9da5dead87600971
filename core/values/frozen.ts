import { isPlainObject, MAX_DEPTH } from "./json.ts";

/** Whether the members of a container cannot be changed. Immer locks a map or a set by replacing its methods. */
export function isLocked(value: object): boolean {
  if (!Object.isFrozen(value)) return false;
  if (value instanceof Map || value instanceof Set) return Object.hasOwn(value, "delete");
  return Array.isArray(value) || isPlainObject(value);
}

/** Whether nothing in the value can ever change. A `Date` always can. */
export function isDeeplyFrozen(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || !value) return true;
  if (depth > MAX_DEPTH || !isLocked(value)) return false;
  const members = value instanceof Map
    ? [...value.keys(), ...value.values()]
    : value instanceof Set || Array.isArray(value)
    ? value
    : Object.values(value);
  for (const member of members) if (!isDeeplyFrozen(member, depth + 1)) return false;
  return true;
}
