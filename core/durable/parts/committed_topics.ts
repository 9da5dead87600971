import type { Cell } from "../../system/cell.ts";
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";

/** Values that have been encoded, so that later changes in place cannot reach them. */
export type Captured = (readonly [topic: string, json: Json])[];

/** Publishes committed values to the cell that subscribers use, all as one. */
export function show(cell: Cell, values: Captured): void {
  const held = cell.topics.hold();
  try {
    for (const [topic, json] of values) cell.publish(topic, decode(json), true);
  } finally {
    cell.topics.release(held);
  }
}

/** Makes the cell hold exactly these values. Subscribers hear only of those that differ. */
export function showOnly(cell: Cell, values: Captured): void {
  const before = cell.topics.retained();
  const isNews = ([topic, json]: Captured[number]) => {
    try {
      return !before.has(topic) ||
        JSON.stringify(encode(before.get(topic), topic)) !== JSON.stringify(json);
    } catch {
      // A subscriber has put something into its copy.
      return true;
    }
  };
  const kept = new Set(values.map(([topic]) => topic));
  for (const topic of before.keys()) if (!kept.has(topic)) cell.topics.forget(topic);
  show(cell, values.filter(isNews));
}
