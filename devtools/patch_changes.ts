import { decode } from "../core/values/decode.ts";
import type { Json, JsonObject } from "../core/values/json.ts";
import { applyPatch, type Patch, type Segment } from "../core/values/patch.ts";
import { MAX_ENTRIES } from "./changes.ts";
import { clip } from "./preview.ts";
import type { DiffEntry } from "./types.ts";

/** A bounded copy of a value, or a stand-in if `name` is redacted. */
type Preview = (value: unknown, name: string) => unknown;

/** Where a patch applies: the path as it is shown, and the last key on it. */
interface Place {
  readonly path: string;
  readonly name: string;
}

const within = ({ path }: Place, name: string): Place => ({
  path: `${path}${path && "."}${clip(name)}`,
  name,
});

/**
 * The first differences that a patch makes. Previews stop after a hundred members, so comparing two
 * would miss a change further on.
 */
export function changesInPatch(
  topic: string,
  base: Json,
  patch: Patch,
  preview: Preview,
): DiffEntry[] {
  const found: DiffEntry[] = [];

  function note({ path, name }: Place, before: Json | undefined, after: Json | undefined) {
    if (found.length >= MAX_ENTRIES) return;
    found.push({
      path,
      kind: before === undefined ? "added" : after === undefined ? "removed" : "changed",
      ...before !== undefined && { before: preview(decode(before), name) },
      ...after !== undefined && { after: preview(decode(after), name) },
    });
  }

  function visit(place: Place, old: Json, change: Patch): void {
    const hidden = preview(true, place.name) !== true;
    if (change[0] === "items" && !hidden) return visitItems(place, old as Json[], change[1], false);
    if (change[0] !== "keys" || hidden || Object.keys(old!).length === 1 && isLeafTag(old)) {
      return note(place, old, applyPatch(old, change));
    }
    const [fields, [, changed, appended]] = [old as JsonObject, change];
    for (const [key, inner] of Object.entries(changed)) {
      if (inner?.[0] === "items" && (key === "$map" || key === "$set")) {
        visitItems(place, fields[key] as Json[], inner[1], key === "$map");
      } else if (inner) visit(within(place, unescaped(key)), fields[key]!, inner);
      else if (!Object.hasOwn(appended, key)) {
        note(within(place, unescaped(key)), fields[key], undefined);
      }
    }
    for (const [key, value] of Object.entries(appended)) {
      note(
        within(place, unescaped(key)),
        Object.hasOwn(fields, key) ? fields[key] : undefined,
        value,
      );
    }
  }

  function visitItems(place: Place, old: Json[], segments: Segment[], isMap: boolean): void {
    const keyOf = (item: Json) => isMap ? (item as Json[])[0] : null;
    const valueOf = (item: Json) => isMap ? (item as Json[])[1]! : item;
    const placeOf = (index: number, item: Json): Place =>
      typeof keyOf(item) === "object"
        ? { path: `${place.path}[${index}]`, name: "" }
        : within(place, `${keyOf(item)}`);
    /** The runs of old items that are still there. */
    const kept: [start: number, end: number][] = [];
    let index = 0;
    for (const [from, change] of segments) {
      const item = old[from]!;
      if (typeof change === "number") {
        const moved = from < (kept.at(-1)?.[0] ?? 0) && !isMap && index < old.length;
        if (moved) note(placeOf(index, item), old[index], item);
        kept.push([from, from + change]);
      } else if (change[0] === "set") {
        const replaces = !isMap && from === index && from < old.length && !covers(segments, from);
        if (replaces) kept.push([from, from + 1]);
        note(placeOf(index, change[1]), replaces ? item : undefined, valueOf(change[1]));
      } else {
        kept.push([from, from + 1]);
        const inner = isMap ? (change[1] as Segment[])[1]?.[1] : change;
        if (typeof inner === "object") visit(placeOf(index, item), valueOf(item), inner);
      }
      index += typeof change === "number" ? change : 1;
      if (found.length >= MAX_ENTRIES) return;
    }
    let next = 0;
    for (const [start, end] of [...kept.sort(([a], [b]) => a - b), [old.length, 0] as const]) {
      for (; next < start && found.length < MAX_ENTRIES; next++) {
        note(placeOf(next, old[next]!), valueOf(old[next]!), undefined);
      }
      next = Math.max(next, end);
    }
  }

  visit({ path: "", name: topic }, base, patch);
  return found;
}

function unescaped(key: string): string {
  return key.replace(/^\$/, "");
}

/** Whether it stands for a date, an error or the like. */
function isLeafTag(json: Json): boolean {
  return /^\$(?!\$|map$|set$)/.test(Object.keys(json!)[0]!);
}

/** Whether the old item at `index` is used by a run, or is patched. */
function covers(segments: Segment[], index: number): boolean {
  return segments.some(([from, change]) =>
    typeof change === "number"
      ? from <= index && index < from + change
      : from === index && change[0] !== "set"
  );
}
