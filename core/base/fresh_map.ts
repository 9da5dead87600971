/**
 * The map, or a new one if it is empty. In V8 each table that a busy `Map` has outgrown points to
 * the next, so one that has reached the old generation keeps every later entry alive until a full
 * collection. Starting afresh cuts that chain.
 */
export function freshIfEmpty<Key, Value>(map: Map<Key, Value>): Map<Key, Value> {
  return map.size ? map : new Map();
}
