import type { ActorResult } from "../base/result.ts";
import { type Entry, type History, undoOf } from "./history.ts";
import { valueOf } from "./values.ts";

/** Whether a finished entry has not given the run what it wanted. */
function fellShort({ kind, status, value }: Entry): boolean {
  if (kind === "ask" || kind === "run") return !!(valueOf(value) as ActorResult | undefined)?.[1];
  return status === "failed" || (kind === "receive" && value === undefined);
}

/**
 * Takes entries out of the history, so that the next execution does them again. Returns whether
 * there were any.
 *
 * - `undos`: those that have failed.
 * - `cuts`: none, but a step that was stopped for ending its hosts is counted anew.
 * - `all`: the steps that were undone, and what has made the run fail.
 */
export function reopen(history: History, which: "undos" | "cuts" | "all"): boolean {
  const { entries } = history;
  const causes = new Set(history.run?.ending?.causes);
  let any = false;
  for (const [id, entry] of [...entries]) {
    const { kind, status, order, since, generation = 0, declined, cuts, ...rest } = entry;
    if (which === "cuts") {
      if (cuts) history.put(id, { kind, status, order, since, generation, ...rest });
    } else if (kind === "undo") {
      if (status === "failed") (any = true, history.delete(id));
    } else if (which === "all") {
      const undone = entries.get(undoOf(id))?.status === "done";
      const cancelledChild = kind === "run" && status === "aborted";
      if (!undone && !cancelledChild && !(causes.has(id) && fellShort(entry))) continue;
      // Under its old key, a service would answer as it did before.
      const next = generation + +(undone || !!declined);
      history.put(id, { kind, status: "aborted", order, since, generation: next });
      history.delete(undoOf(id));
    }
  }
  return any;
}
