import { expect } from "./options.ts";

/** Bounds the work spent on a hint. */
const MAX_CANDIDATES = 1_000;

/** `widgetid/address`. The widget id is escaped, so that two pairs never give one id. */
export function actorId(widgetid: string, address: string): string {
  expect(typeof widgetid === "string", "widgetid", "a string", widgetid);
  expect(typeof address === "string", "address", "a string", address);
  return `${widgetid.replace(/[%/]/g, encodeURIComponent)}/${address}`;
}

/** The candidate that differs from `id` in the shortest stretch, if that is under half of it. */
export function nearestId(id: string, candidates: Iterable<string>): string | undefined {
  let nearest: string | undefined;
  let least = 0.5;
  let tried = 0;
  for (const other of candidates) {
    if (++tried > MAX_CANDIDATES) break;
    const shorter = Math.min(id.length, other.length);
    let head = 0;
    let tail = 0;
    while (head < shorter && id[head] === other[head]) head++;
    while (head + tail < shorter && id.at(~tail) === other.at(~tail)) tail++;
    const difference = 1 - (head + tail) / Math.max(id.length, other.length);
    if (difference < least) [nearest, least] = [other, difference];
  }
  return nearest;
}
