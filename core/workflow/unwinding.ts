import { failure } from "../base/result.ts";
import type { Course, Execution } from "./execution.ts";
import { type History, nameOf, undoOf } from "./history.ts";
import { Scope } from "./scope.ts";
import type { Task } from "./task.ts";
import { valueOf } from "./values.ts";

/** The finished steps that have an `undo` which has not ended, the last to finish last. */
function standing({ entries }: History): string[] {
  return [...entries]
    .filter(([id, { undoable, status }]) =>
      undoable && status === "done" && entries.get(undoOf(id))?.rank === undefined
    )
    .sort(([, one], [, other]) => one.rank! - other.rank!)
    .map(([id]) => id);
}

/**
 * The course of a run that has failed or was cancelled. An `undo` is a closure, so after a sleep the
 * run is replayed first, to come by them.
 */
export class Unwinding implements Course {
  readonly waits = true;
  readonly #execution: Execution;
  readonly #scope = new Scope();
  readonly #cancelled: boolean;
  readonly #hasReturned: () => boolean;
  readonly #onEnd: () => void;
  /** Set once no other step is at work. */
  #left: string[] | undefined;
  #undoing = false;

  constructor(execution: Execution, hasReturned: () => boolean, onEnd: () => void) {
    this.#execution = execution;
    this.#cancelled = execution.history.run!.ending!.status === "cancelled";
    this.#hasReturned = hasReturned;
    this.#onEnd = onEnd;
    for (const task of execution.tasks.parked) execution.abort(task);
    for (const task of execution.tasks.working) {
      // Its outcome has to be known, for it to be undone. So only `cancel` aborts it.
      if (task.operation.undo && !this.#cancelled) task.aborted = true;
      else execution.abort(task);
    }
  }

  mayStart(task: Task): boolean {
    if (task.kind === "undo") return true;
    if (this.#left || task.scope.lost || task.kind !== "step") return false;
    const { entry } = task;
    if (!entry) return this.#isInTheWay();
    // A kill has cut it. It runs again to tell whether there is anything to undo.
    return task.aborted = entry.status === "running" && !!task.operation.undo;
  }

  next(): boolean {
    const execution = this.#execution;
    const { tasks, history, requested } = execution;
    if (!this.#left) {
      if (
        [...tasks.working].some((task) => task.operation.undo || !task.aborted) ||
        tasks.parked.size
      ) {
        return false;
      }
      const left = standing(history);
      // It awaits something that is not `w`'s, on its way to steps that have to be undone.
      const onItsWay = !tasks.new.size && !tasks.working.size && !this.#hasReturned();
      if (onItsWay && left.some((id) => !requested.has(id))) return false;
      for (const task of tasks.new) if (task.kind !== "loop") execution.abort(task);
      this.#left = left;
    }
    if (this.#undoing) return false;
    const id = this.#left.pop();
    if (id === undefined) this.#onEnd();
    else this.#undo(id);
    return true;
  }

  /** Whether a step that a deploy has added stands between the replay and steps that have to be undone. */
  #isInTheWay(): boolean {
    const { history, requested } = this.#execution;
    const unreached = (id: string) => !requested.has(id);
    const beforeFrontier = [...history.entries].some(([id, { rank, kind, status }]) =>
      kind !== "undo" && (rank === undefined ? status !== "done" : status === "failed") &&
      unreached(id)
    );
    return beforeFrontier && standing(history).some(unreached);
  }

  #undo(id: string): void {
    const execution = this.#execution;
    const { value } = execution.history.entries.get(id)!;
    const operation = execution.requested.get(id)?.operation.undo?.(valueOf(value));
    if (operation) {
      this.#undoing = true;
      execution.request(this.#scope, undoOf(id), "undo", operation).then(() =>
        this.#undoing = false
      );
      return;
    }
    const [, error] = failure(
      "NOT_UNDONE",
      `The step ${
        nameOf(id)
      } is not undone, since the code no longer comes to it, or gives it no undo.`,
    );
    const failures = [{ attempt: 1, at: Date.now(), error }];
    execution.note(undoOf(id), "undo", {
      status: "failed",
      failures,
      rank: execution.history.next(),
    });
    execution.host.report(error);
  }
}
