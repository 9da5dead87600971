import { type Json, type JsonObject, put } from "./json.ts";

/** How to turn one JSON value into another. docs/reference/protocol.md describes each form. */
export type Patch =
  | [kind: "set", value: Json]
  | [kind: "append", text: string]
  | [kind: "keys", changed: { [key: string]: Patch | null }, appended: JsonObject]
  | [kind: "items", segments: Segment[]];

/** A run of the old array's items, or one item made by patching the old one at `index`. */
export type Segment = [start: number, count: number] | [index: number, patch: Patch];

/** Adds a run, as part of the last one if it continues that. */
export function addRun(segments: Segment[], start: number, count: number): void {
  const [from, length] = segments.at(-1) ?? [];
  if (typeof length !== "number" || from! + length !== start) segments.push([start, count]);
  else segments[segments.length - 1] = [from!, length + count];
}

/** Leaves `base` as it is, and shares with it all that is unchanged. Throws if it does not fit. */
export function applyPatch(base: Json, patch: Patch): Json {
  const [kind, body, appended] = patch;
  if (kind === "set") return body;
  if (kind === "append" && typeof base === "string") return base + body;
  if (kind === "items" && Array.isArray(base)) {
    const parts = body.map(([index, change]) =>
      typeof change === "number"
        ? base.slice(index, index + change)
        : [applyPatch(base[index]!, change)]
    );
    // `flat` copies item by item, but a call takes only so many arguments.
    return parts.length > 1_000 ? parts.flat() : ([] as Json[]).concat(...parts);
  }
  if (kind !== "keys" || typeof base !== "object") throw new TypeError("The patch does not fit.");
  const result = { ...base } as JsonObject;
  for (const [key, change] of Object.entries(body)) {
    if (change) put(result, key, applyPatch(result[key]!, change));
    else delete result[key];
  }
  for (const [key, value] of Object.entries(appended)) put(result, key, value);
  return result;
}
