import { type Json, type JsonObject, put } from "./json.ts";
import type { Patch, Segment } from "./patch.ts";

function isObject(json: Json | undefined): json is JsonObject {
  return typeof json === "object" && !!json && !Array.isArray(json);
}

/** Equal content, with keys in the same order. */
function equal(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length &&
      a.every((item, index) => equal(item, b[index]));
  }
  if (!isObject(a) || !isObject(b)) return false;
  const [keys, others] = [Object.keys(a), Object.keys(b)];
  return keys.length === others.length &&
    keys.every((key, index) => key === others[index] && equal(a[key], b[key]));
}

/** JavaScript sorts these keys itself, so a patch need not keep their order. */
function isIndex(key: string): boolean {
  return `${+key >>> 0}` === key && key !== "4294967295";
}

function diffKeys(before: JsonObject, after: JsonObject): Patch {
  const changed: Record<string, Patch | null> = {};
  const appended: JsonObject = {};
  const places = new Map(Object.keys(before).map((key, place) => [key, place]));
  let last = -1;
  for (const [key, value] of Object.entries(after)) {
    const place = places.get(key) ?? -1;
    // From the first key that is new or has moved, all the rest are appended.
    const stays = place >= 0 && (isIndex(key) || place > last);
    if (!isIndex(key)) last = stays ? place : Infinity;
    if (!stays) put(appended, key, value);
    else if (places.delete(key) && !equal(before[key], value)) {
      put(changed, key, diff(before[key]!, value));
    }
  }
  for (const key of places.keys()) put(changed, key, null);
  return ["keys", changed, appended];
}

/** One pass: an item continues the present run, is found elsewhere by content, or is patched. */
function diffItems(before: Json[], after: Json[]): Patch {
  const segments: Segment[] = [];
  let places: Map<string, number> | undefined;
  let next = 0;
  for (const [index, item] of after.entries()) {
    let from: number | undefined = next;
    if (!equal(before[next], item)) {
      // If the neighbours still line up, this one was edited, and there is no need to search.
      const edited = equal(before[next + 1], after[index + 1]);
      if (!edited) {
        places ??= new Map(
          before.map((old, place) => [JSON.stringify(old), place] as const).reverse(),
        );
      }
      from = edited ? undefined : places!.get(JSON.stringify(item));
    }
    const run = segments.at(-1);
    if (from === undefined) segments.push([next, diff(before[next] ?? null, item)]);
    else if (typeof run?.[1] === "number" && run[0] + run[1] === from) run[1]++;
    else segments.push([from, 1]);
    next = (from ?? next) + 1;
  }
  return ["items", segments];
}

/** A patch from `before` to `after`. It is small when little has changed, and not always minimal. */
export function diff(before: Json, after: Json): Patch {
  if (Array.isArray(before) && Array.isArray(after)) return diffItems(before, after);
  return isObject(before) && isObject(after) ? diffKeys(before, after) : ["set", after];
}
