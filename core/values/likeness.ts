import { isPlainObject, type Json } from "./json.ts";
import { escapeKey, isJsonObject } from "./matches.ts";

/** How far `likeness` looks: into so many levels, fields of each, and characters of a text. */
const [LEVELS, FIELDS, CHARACTERS] = [3, 8, 64];

/** Roughly what is left of `budget` after the text of `json`. It stops counting at 0. */
function remainder(json: Json, budget: number): number {
  if (typeof json === "string") return budget - json.length;
  if (typeof json !== "object" || !json) return budget - 4;
  for (const member of Array.isArray(json) ? json : Object.values(json)) {
    if ((budget = remainder(member, budget - 4)) <= 0) break;
  }
  return budget;
}

/** Whether an item is large enough to be worth following when it is both moved and changed. */
export function isLarge(json: Json): boolean {
  return remainder(json, 256) <= 0;
}

/** How many of a few samples are the same in both. Its cost does not depend on the length of a list. */
export function likeness(kept: Json | undefined, value: unknown, levels = LEVELS): number {
  if (typeof kept === "string" && typeof value === "string") {
    return +(kept.slice(0, CHARACTERS) === value.slice(0, CHARACTERS));
  }
  if (typeof kept !== "object" || !kept || !levels) return +(kept === value);
  if (Array.isArray(kept) && Array.isArray(value) && kept.length) {
    return likeness(kept[0], value[0], levels - 1) +
      likeness(kept.at(-1), value.at(-1), levels - 1);
  }
  if (!isJsonObject(kept) || !isPlainObject(value)) return 0;
  let same = 0;
  for (const key of Object.keys(value).slice(0, FIELDS)) {
    const name = escapeKey(key);
    if (Object.hasOwn(kept, name)) same += likeness(kept[name], value[key], levels - 1);
  }
  return same;
}
