import { isPlainObject } from "../core/values/json.ts";
import { MORE } from "./preview.ts";
import type { DiffEntry } from "./types.ts";

export const MAX_ENTRIES = 50;

/** A container's members by the step that leads to each, or `undefined` for any other value. */
export function membersOf(preview: unknown): Map<string, unknown> | undefined {
  if (Array.isArray(preview) || preview instanceof Set) {
    return new Map([...preview].map((item, index) => [`[${index}]`, item]));
  }
  if (preview instanceof Map) {
    return new Map(
      [...preview].map((
        [key, item],
        index,
      ) => [typeof key === "object" ? `[${index}]` : `.${key}`, item]),
    );
  }
  if (isPlainObject(preview)) {
    return new Map(Object.entries(preview).map(([key, item]) => [`.${key}`, item]));
  }
}

function isOmission(preview: unknown): boolean {
  return typeof preview === "string" && preview.startsWith(MORE);
}

function compare(before: unknown, after: unknown, path: string, found: DiffEntry[]): void {
  const note = (entry: DiffEntry) =>
    found.length < MAX_ENTRIES && found.push({ ...entry, path: entry.path.replace(/^\./, "") });
  const [old, now] = [membersOf(before), membersOf(after)];
  if (!old || !now || Object.getPrototypeOf(before) !== Object.getPrototypeOf(after)) {
    const same = before instanceof Date && after instanceof Date
      ? Object.is(+before, +after)
      : Object.is(before, after);
    if (!same && !isOmission(before) && !isOmission(after)) {
      note({ path, kind: "changed", before, after });
    }
    return;
  }
  // What one preview left out is not known to be missing from its value.
  const [oldIsWhole, newIsWhole] = [old, now].map((members) =>
    ![...members.values()].some(isOmission)
  );
  for (const [step, item] of now) {
    if (old.has(step)) compare(old.get(step), item, path + step, found);
    else if (oldIsWhole) note({ path: path + step, kind: "added", after: item });
  }
  for (const [step, item] of newIsWhole ? old : []) {
    if (!now.has(step)) note({ path: path + step, kind: "removed", before: item });
  }
}

/** The first differences between two previews. */
export function changesBetween(before: unknown, after: unknown): DiffEntry[] {
  const found: DiffEntry[] = [];
  compare(before, after, "", found);
  return found;
}
