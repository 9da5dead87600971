import { expect } from "../base/options.ts";

/** The actors of a snapshot, or the values of one of them. Throws for text that was not parsed. */
export function entriesOf<T>(value: Record<string, T>): [string, T][] {
  expect(
    value && typeof value === "object",
    "snapshot",
    "a result of snapshot() or parseSnapshot()",
    value,
  );
  return Object.entries(value);
}
