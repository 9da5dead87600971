import { type Json, type JsonObject, put } from "./json.ts";

/** How to turn one JSON value into another. docs/reference/protocol.md describes each form. */
export type Patch =
  | [kind: "set", value: Json]
  | [kind: "keys", changed: { [key: string]: Patch | null }, appended: JsonObject]
  | [kind: "items", segments: Segment[]];

/** A run of the old array's items, or one item made by patching the old one at `index`. */
export type Segment = [start: number, count: number] | [index: number, patch: Patch];

/** Leaves `base` as it is, and shares with it all that is unchanged. Throws if it does not fit. */
export function applyPatch(base: Json, patch: Patch): Json {
  if (patch[0] === "set") return patch[1];
  if (patch[0] === "items" && Array.isArray(base)) {
    return patch[1].flatMap(([index, change]) =>
      typeof change === "number"
        ? base.slice(index, index + change)
        : [applyPatch(base[index]!, change)]
    );
  }
  if (patch[0] !== "keys" || typeof base !== "object") {
    throw new TypeError("The patch does not fit.");
  }
  const [, changed, appended] = patch;
  const result: JsonObject = {};
  for (const [key, value] of Object.entries(base!)) {
    if (!Object.hasOwn(changed, key)) put(result, key, value);
    else if (changed[key]) put(result, key, applyPatch(value, changed[key]));
  }
  for (const [key, value] of Object.entries(appended)) put(result, key, value);
  return result;
}
