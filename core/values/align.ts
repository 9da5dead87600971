import type { Json } from "./json.ts";
import { isLarge } from "./likeness.ts";
import { addRun, type Patch, type Segment } from "./patch.ts";

/** How often one alignment may search the rest of the old list for an item. */
const MAX_SEARCHES = 4;

/** Up to this many pairs of leftover items are compared one by one. More are looked up by their text. */
const MAX_PAIRS = 64;

/** Where items repeat, a short run may be chance. One of this length is not. */
const SURE_RUN = 32;

/** After so many short runs in a row, the lists are taken to be out of step. */
const SHORT_RUNS = 6;

/** The new items of an array, a set or a map. */
export interface Items {
  readonly length: number;
  /** Whether the item is the same as the old one at `from`. */
  equals(index: number, from: number): boolean;
  /** How much it looks like a changed form of that; 0 for not at all. */
  likeness(index: number, from: number): number;
  /** How it differs from that. */
  diff(index: number, from: number): Patch | undefined;
  encode(index: number): Json;
}

/** A new item that does not continue a run, the old item in whose place it is, and its segment. */
interface Leftover {
  readonly index: number;
  readonly place: number;
  readonly segment: [number, number | Patch];
}

/** Makes leftovers of the old items that they are most like, wherever those were. Returns the rest. */
function pairUp(items: Items, leftovers: Leftover[], candidates: number[], passed: Set<number>) {
  const rest = new Set(leftovers);
  const pairs = leftovers.flatMap((leftover) =>
    candidates.map((from) => {
      const likeness = items.likeness(leftover.index, from);
      return { leftover, from, score: likeness && likeness + (from === leftover.place ? 0.5 : 0) };
    })
  );
  for (const { leftover, from, score } of pairs.sort((one, other) => other.score - one.score)) {
    if (!score || !passed.has(from) || !rest.delete(leftover)) continue;
    passed.delete(from);
    leftover.segment[0] = from;
    leftover.segment[1] = items.diff(leftover.index, from) ?? 1;
  }
  return rest;
}

/** Finds each leftover among the old items that were passed over, or else makes it of one, or anew. */
function resolve(old: readonly Json[], items: Items, leftovers: Leftover[], passed: Set<number>) {
  const byText = leftovers.length * passed.size > MAX_PAIRS
    ? new Map([...passed].reverse().map((from) => [JSON.stringify(old[from]), from]))
    : undefined;
  const encoded = new Map<number, Json>();
  const unmoved = leftovers.filter(({ index, place, segment }) => {
    const from = byText
      ? byText.get(JSON.stringify(encoded.set(index, items.encode(index)).get(index)))
      : [...passed].find((from) => from !== place && items.equals(index, from));
    if (from === undefined) return true;
    passed.delete(from);
    segment.splice(0, 2, from, 1);
  });
  const large = unmoved.length * passed.size > MAX_PAIRS
    ? []
    : [...passed].filter((from) => isLarge(old[from]!));
  const unpaired = large.length ? pairUp(items, unmoved, large, passed) : unmoved;
  for (const { index, place, segment } of unpaired) {
    segment[0] = place;
    segment[1] = passed.delete(place)
      ? items.diff(index, place) ?? 1
      : ["set", encoded.get(index) ?? items.encode(index)];
  }
}

/**
 * The patch from the old list to the new, or `undefined` if they are the same. After a few edits,
 * insertions, removals or moves it has compared each item about once.
 */
export function align(old: readonly Json[], items: Items): Patch | undefined {
  let [end, oldEnd] = [items.length, old.length];
  let index = 0;
  while (index < end && index < oldEnd && items.equals(index, index)) index++;
  if (index === end && index === oldEnd) return;
  const start = index;
  // The first pair that differs may be large, and is not compared again.
  const same = (index: number, from: number) =>
    index < end && from < oldEnd && (index > start || from > start) && items.equals(index, from);
  while (end > start && oldEnd > start && same(end - 1, oldEnd - 1)) end--, oldEnd--;

  const segments: Segment[] = start ? [[0, start]] : [];
  const leftovers: Leftover[] = [];
  const passed = new Set<number>();
  let [from, searches] = [start, 0];
  function search(): number {
    if (searches++ >= MAX_SEARCHES) return -1;
    for (let ahead = from + 2; ahead < oldEnd; ahead++) if (same(index, ahead)) return ahead;
    return -1;
  }
  let [shortRuns, patience] = [0, SHORT_RUNS];
  function sureRunIn(first: number, last: number): number | undefined {
    for (let at = first; at < last; at++) {
      let count = 0;
      while (count < SURE_RUN && same(index + count, at + count)) count++;
      if (count === SURE_RUN) return at;
    }
  }
  /** Moves `from` to where a sure run starts. Each search of the whole list makes the next rarer. */
  function getInStep(): void {
    const near = Math.max(from - SURE_RUN, start);
    const ahead = sureRunIn(near, oldEnd);
    if (ahead === undefined) patience *= 2;
    from = ahead ?? sureRunIn(start, near) ?? from;
    shortRuns = 0;
  }
  while (index < end) {
    if (shortRuns === patience) getInStep();
    let count = 0;
    while (same(index + count, from + count)) count++;
    if (count) segments.push([from, count]);
    if (count) shortRuns = count < SURE_RUN ? shortRuns + 1 : 0;
    index += count;
    from += count;
    if (index === end) break;
    const edited = same(index + 1, from + 1);
    const inserted = !edited && same(index + 1, from);
    const found = edited || inserted ? -1 : same(index, from + 1) ? from + 1 : search();
    if (found >= 0) {
      while (from < found) passed.add(from++);
      continue;
    }
    const segment: Leftover["segment"] = [0, 0];
    segments.push(segment as Segment);
    leftovers.push({ index: index++, place: inserted ? old.length : from, segment });
    if (!inserted && from < oldEnd) passed.add(from++);
  }
  if (leftovers.length) {
    while (from < oldEnd) passed.add(from++);
    resolve(old, items, leftovers, passed);
  }
  if (oldEnd < old.length) segments.push([oldEnd, old.length - oldEnd]);

  const joined: Segment[] = [];
  for (const segment of segments) {
    if (typeof segment[1] === "number") addRun(joined, segment[0], segment[1]);
    else joined.push(segment);
  }
  return ["items", joined];
}
