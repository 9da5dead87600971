import { encode, type EncodeHooks } from "./encode.ts";
import { isPlainObject, type Json, type JsonObject } from "./json.ts";

/** Where an encoded date keeps its time, since reading that from its text costs more than all else. */
const TIME = /* @__PURE__ */ Symbol();

/** A key of the user's, as the codec writes it. */
export function escapeKey(key: string): string {
  return key.charCodeAt(0) === 36 ? `$${key}` : key;
}

export function isJsonObject(json: Json | undefined): json is JsonObject {
  return typeof json === "object" && !!json && !Array.isArray(json);
}

function itemsMatch(
  json: Json | undefined,
  items: readonly unknown[],
  hooks?: EncodeHooks,
): boolean {
  if (!Array.isArray(json) || json.length !== items.length) return false;
  for (let at = 0; at < items.length; at++) if (!matches(json[at]!, items[at], hooks)) return false;
  return true;
}

function fieldsMatch(
  json: JsonObject,
  value: Record<string, unknown>,
  hooks?: EncodeHooks,
): boolean {
  const keys = Object.keys(json);
  let at = 0;
  for (const key in value) {
    const name = keys[at++];
    if (name !== escapeKey(key)) return false;
    const kept = json[name]!;
    const field = value[key];
    if ((kept !== field || field === 0) && !matches(kept, field, hooks)) return false;
  }
  return at === keys.length;
}

function entriesMatch(
  json: Json | undefined,
  map: Map<unknown, unknown>,
  hooks?: EncodeHooks,
): boolean {
  if (!Array.isArray(json) || json.length !== map.size) return false;
  let at = 0;
  for (const entry of map) if (!itemsMatch(json[at++], entry, hooks)) return false;
  return true;
}

/** Tells the hooks if the value is of a subclass. They get no path. */
export function noteSubclass(value: object, base: unknown, hooks?: EncodeHooks): void {
  if (value.constructor !== base) hooks?.onLoss?.("", "", value.constructor?.name);
}

/** Whether `json` is what `value` encodes to, with keys in the same order. It may throw if there is no such thing. */
export function matches(json: Json, value: unknown, hooks?: EncodeHooks): boolean {
  if (json === value) return value !== 0 || 1 / (value as number) > 0;
  if (typeof json !== "object" || !json) return false;
  if (typeof value !== "object" || !value) {
    if (value === undefined) return "$undefined" in json;
    if (typeof value !== "number" && typeof value !== "bigint") return false;
  } else if (Array.isArray(value)) {
    noteSubclass(value, Array, hooks);
    return itemsMatch(json, value, hooks);
  }
  if (Array.isArray(json)) return false;
  if (isPlainObject(value)) return fieldsMatch(json, value, hooks);
  if (value instanceof Date) {
    noteSubclass(value, Date, hooks);
    const kept = json as JsonObject & { [TIME]?: number };
    return "$date" in json && Object.is(kept[TIME] ??= Date.parse(`${json.$date}`), +value);
  }
  if (value instanceof Map) {
    noteSubclass(value, Map, hooks);
    return entriesMatch(json.$map, value, hooks);
  }
  if (value instanceof Set) {
    noteSubclass(value, Set, hooks);
    return itemsMatch(json.$set, [...value], hooks);
  }
  return JSON.stringify(json) === JSON.stringify(encode(value, "", hooks));
}
