import { failure } from "../base/result.ts";
import type { Course, Execution } from "./execution.ts";
import { type Entry, type History, nameOf, undoOf } from "./history.ts";
import { Scope } from "./scope.ts";
import type { Task } from "./task.ts";
import { textOf } from "./values.ts";

/** So many waits and steps that a deploy has added are passed over, on the way to the old ones. */
const MAX_PASSED_OVER = 10_000;

/** The entries that have or may have had an effect, and an `undo` that has not ended. The latest comes last. */
function standing({ entries }: History): string[] {
  const place = ({ status, rank, order }: Entry) => status === "done" ? rank! : 2 ** 40 + order;
  return [...entries]
    .filter(([id, { undoable, declined }]) =>
      undoable && !declined && entries.get(undoOf(id))?.rank === undefined
    )
    .sort(([, one], [, other]) => place(one) - place(other))
    .map(([id]) => id);
}

/** The steps whose undo has failed, or could not be run. */
export function notUndone({ entries }: History): string[] {
  return [...entries.keys()].filter((id) => entries.get(undoOf(id))?.status === "failed");
}

/**
 * The course of a run that has failed or was cancelled. An `undo` is a closure, so after a sleep the
 * run is replayed first, to come by them. Nothing new is started for it.
 */
export class Unwinding implements Course {
  readonly #execution: Execution;
  readonly #cancelled: boolean;
  readonly #hasReturned: () => boolean;
  readonly #onEnd: () => void;
  /** Set once no other step is under way. */
  #left: string[] | undefined;
  #undoing = false;
  #passedOver = 0;

  constructor(execution: Execution, hasReturned: () => boolean, onEnd: () => void) {
    this.#execution = execution;
    this.#cancelled = execution.history.run!.ending!.status === "cancelled";
    this.#hasReturned = hasReturned;
    this.#onEnd = onEnd;
    for (const task of [...execution.tasks.parked, ...execution.tasks.working]) {
      if (!this.#isSeenThrough(task)) execution.abort(task);
      else if (task.kind === "run") task.operation.abort?.(task);
    }
  }

  mayStart(task: Task): boolean {
    if (this.#left) return task.scope.ofUndo;
    const status = task.entry?.status;
    // A kill has cut it, and only to run it again tells whether there is anything to undo.
    if (status === "running") return !!task.operation.undo;
    if (status !== "waiting" || !this.#isSeenThrough(task)) return false;
    if (task.kind === "run") task.operation.abort?.(task);
    return true;
  }

  next(): boolean {
    if (!this.#left) {
      const { tasks, history, requested, blocked } = this.#execution;
      const isUnderWay = (task: Task) => task.operation.undo || !task.aborted;
      if (tasks.parked.size || [...tasks.working].some(isUnderWay)) return false;
      const left = standing(history);
      if (left.some((id) => !requested.has(id)) && !this.#hasReturned()) {
        if (this.#passOver()) return true;
        // It awaits something that is not `w`'s.
        if (!tasks.new.size && !tasks.working.size && !blocked) return false;
      }
      for (const task of tasks.new) if (task.kind !== "loop") this.#execution.abort(task);
      this.#left = left;
    }
    if (this.#undoing) return false;
    const id = this.#left.pop();
    if (id === undefined) this.#onEnd();
    else this.#undo(id);
    return true;
  }

  /** What can be undone goes on until its outcome is known, unless it is a step that `cancel` is to stop. */
  #isSeenThrough({ operation, kind, scope }: Task): boolean {
    return !!operation.undo && !scope.lost && !(this.#cancelled && kind === "step");
  }

  /** Gives the replay no result for what a deploy has put in its way, and stores nothing of that. */
  #passOver(): boolean {
    const execution = this.#execution;
    const added = [...execution.tasks.new].find((task) => !task.entry && !task.scope.lost);
    if (!added || this.#passedOver++ >= MAX_PASSED_OVER) return false;
    const isAsk = added.kind === "ask" || added.kind === "run";
    const value = isAsk ? textOf(failure("CANCELLED", "The run is being undone."), "") : undefined;
    added.giveUp();
    added.resolve({ status: "done", value } as Entry);
    execution.stir();
    return true;
  }

  #undo(id: string): void {
    const execution = this.#execution;
    const { history, requested } = execution;
    const entry = history.entries.get(id)!;
    const undo = requested.get(id)?.operation.undo;
    const operation = undo?.(id, entry, !!history.run!.ending!.settles);
    if (operation) {
      execution.progress.beginUndos();
      const scope = execution.undoScope = new Scope(undefined, JSON.parse(undoOf(id)), "undo");
      this.#undoing = true;
      execution.request(scope, undoOf(id), "undo", operation).then(() => this.#undoing = false);
      return;
    }
    const why = undo
      ? "has not finished, and may have taken effect. To have it finished and undone, give it settle: true, or ask cancel once more."
      : "is not undone, since the code no longer comes to it, or gives it no undo.";
    const [, error] = failure("NOT_UNDONE", `The step ${nameOf(id)} ${why}`);
    const failures = [{ attempt: 1, at: Date.now(), error }];
    execution.note(undoOf(id), "undo", { status: "failed", failures, rank: history.next() });
    execution.host.report(error);
  }
}
