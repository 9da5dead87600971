// What `retry` and `cancel` take out of a history, so that the next execution does it again.
import type { ActorResult } from "../base/result.ts";
import { WorkflowError } from "./errors.ts";
import type { Execution } from "./execution.ts";
import { type Entry, type History, idOf, isWithin, type Path, undoOf } from "./history.ts";
import { valueOf } from "./values.ts";

const MAX_CAUSES = 1_000;

/** The races that the entry is in. */
function racesAround({ entries }: History, id: string): string[] {
  const path = JSON.parse(id) as Path;
  return path.map((_, length) => idOf(path.slice(0, length)))
    .filter((outer) => entries.get(outer)?.kind === "race");
}

/** Whether a finished entry has not given the run what it wanted. A sleep in a race is a timeout. */
function fellShort(history: History, id: string): boolean {
  const { kind, status, value, rank } = history.entries.get(id) ?? {};
  if (rank === undefined) return false;
  if (kind === "ask" || kind === "run") return !!(valueOf(value) as ActorResult)[1];
  if (kind === "sleep") return racesAround(history, id).length > 0;
  return (kind === "step" && status === "failed") || (kind === "receive" && value === undefined);
}

/**
 * The entries that a failure has come from: those whose error it is or has as a cause, and those that
 * the run was last given. Failing that, a `w.fail` is put down to the last entry that fell short.
 */
export function causesOf(
  thrown: unknown,
  origins: WeakMap<object, string>,
  { history, lastGiven }: Execution,
): string[] {
  const errors = new Set([thrown]);
  for (const error of errors) {
    const { cause, errors: all } = Object(error) as { cause?: unknown; errors?: unknown };
    for (const inner of [cause, ...Array.isArray(all) ? all : []]) errors.add(inner);
  }
  const known = [...errors].flatMap((error) => origins.get(error as object) ?? []);
  const causes = [...new Set([...known, ...lastGiven])].filter((id) => fellShort(history, id));
  if (causes.length || !(thrown instanceof WorkflowError)) return causes.slice(0, MAX_CAUSES);
  const rankOf = (id: string) => history.entries.get(id)!.rank!;
  return [...history.entries.keys()].filter((id) => fellShort(history, id))
    .sort((one, other) => rankOf(one) - rankOf(other)).slice(-1);
}

/** With `anew`, under another idempotency key, since a service would answer the old one as it did. */
function reset(history: History, id: string, anew: boolean): void {
  const { kind, order, since, generation = 0, undoable } = history.entries.get(id)!;
  const entry: Entry = { kind, status: "aborted", order, since, generation: generation + +anew };
  history.put(id, { ...entry, reopened: true, ...undoable && !anew && { undoable } });
}

/** Counts a step that was stopped for ending its hosts anew. */
export function forgetCuts(history: History): void {
  for (const [id, { cuts, ...entry }] of history.entries) if (cuts) history.put(id, entry);
}

function failedUndos({ entries }: History, triedOnly: boolean): string[] {
  return [...entries].filter(([, { kind, status, failures }]) =>
    kind === "undo" && status === "failed" &&
    !(triedOnly && failures?.[0]?.error.errcode === "NOT_UNDONE")
  ).map(([id]) => id);
}

/** Whether an undo has run, and failed. */
export function hasFailedUndo(history: History): boolean {
  return failedUndos(history, true).length > 0;
}

/** Takes out the undos that have failed or, unless `triedOnly`, could not be run. Returns whether there were any. */
export function reopenUndos(history: History, triedOnly = false): boolean {
  const failed = failedUndos(history, triedOnly);
  for (const id of failed) history.delete(id);
  return failed.length > 0;
}

/** Takes out what was undone, what has made the run fail, and the runs that it has cancelled. */
export function reopenRun(history: History): void {
  const { entries } = history;
  const causes = new Set(history.run!.ending?.causes);
  for (const [id, { kind, status, declined, value }] of [...entries]) {
    const undo = entries.get(undoOf(id));
    const undone = undo?.status === "done";
    const cancelledChild = kind === "run" &&
      (status === "aborted" || (valueOf(value) as ActorResult)?.[1]?.errcode === "CANCELLED");
    if (undo) history.delete(undoOf(id));
    if (!undone && !cancelledChild && !causes.has(id)) continue;
    reset(history, id, undone || !!declined);
    if (causes.has(id)) { for (const race of racesAround(history, id)) history.delete(race); }
    for (const inner of undone ? [...entries.keys()] : []) {
      if (isWithin(inner, undoOf(id))) reset(history, inner, true);
    }
  }
  history.update({ ending: undefined });
}
