import { backoffDelays } from "../base/backoff.ts";
import { expect, expectAmounts, expectFunction } from "../base/options.ts";
import { type ActorError, failure } from "../base/result.ts";
import { startTimer } from "../base/timer.ts";
import { digest } from "../durable/host/digest.ts";
import { checkWith } from "../validation/schema.ts";
import { errorOf, fail, stopped, storable, WorkflowError } from "./errors.ts";
import type { Execution } from "./execution.ts";
import { type Entry, nameOf } from "./history.ts";
import type { Operation, Task } from "./task.ts";
import type { StepContext, StepOptions } from "./types.ts";
import { textOf, valueOf } from "./values.ts";

/** A step that was at work at the end of so many hosts in a row may be what ends them. */
const MAX_CUTS = 10;

const KEPT_FAILURES = 10;

const OPTIONS = [
  "maxAttempts",
  "backoff",
  "initialDelayMs",
  "maxDelayMs",
  "timeoutMs",
  "result",
  "undo",
  "settle",
];

type Work = (step: StepContext) => unknown;

function keyOf({ history }: Execution, id: string, generation = 0): string {
  return digest(`${history.run!.id} ${generation} ${id}`);
}

/** The step that takes an entry back. Its key follows that entry's, which may run and be undone again. */
export function undoing(
  execution: Execution,
  { generation }: Entry,
  work: Work,
  options: StepOptions<unknown> = {},
): Step {
  async function attempt(step: StepContext) {
    execution.undoScope!.reuse();
    const outcome = await work(step);
    return outcome instanceof WorkflowError ? outcome : undefined;
  }
  return new Step(execution, attempt, options, generation);
}

/** A function with effects: its attempts, and the pauses between them. */
export class Step implements Operation {
  readonly undo: Operation["undo"];
  readonly #execution: Execution;
  readonly #work: Work;
  readonly #options: StepOptions<unknown>;
  readonly #delayAfter: (attempt: number) => number;
  readonly #generation: number | undefined;
  #controller: AbortController | undefined;

  constructor(
    execution: Execution,
    work: Work,
    options: StepOptions<unknown>,
    generation?: number,
  ) {
    const { undo, settle, result: _, ...ofUndo } = options;
    const { maxAttempts = 1, timeoutMs, ...pauses } = ofUndo;
    this.#generation = generation;
    expectFunction(work, "A step's work");
    for (const key in options) {
      expect(OPTIONS.includes(key), "A step's option", `one of ${OPTIONS}`, key);
    }
    expect(maxAttempts >= 1, "maxAttempts", "1 or more", maxAttempts);
    expectAmounts({ timeoutMs });
    if (undo !== undefined) expectFunction(undo, "undo");
    this.#execution = execution;
    this.#work = work;
    this.#options = options;
    this.#delayAfter = Object.keys(pauses).length
      ? backoffDelays({ backoff: "exponential", ...pauses })
      : execution.host.policy.delayAfterFailure;
    if (!undo) return;
    this.undo = (id, entry, settles) => {
      if (entry.status === "done") {
        return undoing(execution, entry, (step) => undo(valueOf(entry.value), step), ofUndo);
      }
      if (!settle && !settles) return;
      return undoing(execution, entry, async (step) => {
        let value: unknown;
        try {
          value = await this.#call({
            ...step,
            idempotencyKey: keyOf(execution, id, entry.generation),
          });
        } catch (thrown) {
          if (thrown instanceof WorkflowError) return;
          throw thrown;
        }
        return undo(value, step);
      }, ofUndo);
    };
  }

  start(task: Task): void {
    const { status, cuts = 0 } = task.entry ?? {};
    if (status === "waiting") return task.wait();
    if (status !== "running") return this.#attempt(task, 0);
    if (cuts + 1 < MAX_CUTS) return this.#attempt(task, cuts + 1);
    const why = `The step ${nameOf(task.id)} was at work at the end of ${MAX_CUTS} hosts in a row.`;
    this.#execution.stop(stopped(why));
  }

  due({ entry }: Task): [number, number] {
    return [entry!.due!, entry!.order];
  }

  proceed(task: Task): void {
    this.#attempt(task, 0);
  }

  abort(): void {
    this.#controller?.abort();
  }

  #attempt(task: Task, cuts: number): void {
    const execution = this.#execution;
    const { failures = [], generation = this.#generation } = task.entry ?? {};
    const attempt = (failures.at(-1)?.attempt ?? 0) + 1;
    const controller = this.#controller = new AbortController();
    const step: StepContext = {
      attempt,
      signal: controller.signal,
      get idempotencyKey() {
        return keyOf(execution, task.id, generation);
      },
    };
    task.work({ ...cuts && { cuts }, ...this.undo && !task.scope.ofUndo && { undoable: true } });
    const { timeoutMs = Infinity } = this.#options;
    let ended = false;
    const end = (action: () => void) => {
      if (!ended && execution.live) execution.guard(action);
      ended = true;
      stopTimer();
    };
    const stopTimer = startTimer(timeoutMs, () => {
      const [, error] = failure("TIMEOUT", `The attempt took over ${timeoutMs} ms.`);
      end(() => this.#failed(task, attempt, error, false));
      controller.abort(new WorkflowError(error));
    });
    this.#perform(task, step).then(
      (value) => end(() => this.#succeeded(task, attempt, value)),
      (thrown) =>
        end(() => this.#failed(task, attempt, errorOf(thrown), thrown instanceof WorkflowError)),
    );
  }

  async #perform(task: Task, step: StepContext): Promise<unknown> {
    await this.#execution.beforeStep(task);
    const { tracing } = this.#execution.host;
    if (!step.signal.aborted) {
      return await (tracing?.step(task, step.attempt, () => this.#call(step)) ?? this.#call(step));
    }
    // If it has never been called, it is known to have had no effect.
    const { failures, cuts, reopened } = task.entry ?? {};
    if (!failures && !cuts && !reopened) throw fail("ABORTED");
    throw new Error("The step was aborted before it began.");
  }

  async #call(step: StepContext): Promise<unknown> {
    const { result } = this.#options;
    const value = await this.#work(step);
    if (value instanceof WorkflowError) throw value;
    if (!result) return value;
    const [checked, error] = await checkWith(result, "A step's result")(value);
    if (error) throw new Error(`The result was refused. ${error.errmsg}`);
    return checked;
  }

  #succeeded(task: Task, attempt: number, value: unknown): void {
    let text: string;
    try {
      text = textOf(value, `The result of ${nameOf(task.id)}`, this.#execution.host.losses);
    } catch (thrown) {
      // It has had its effect, so another attempt would only repeat that.
      return this.#failed(task, attempt, errorOf(thrown), true, false);
    }
    task.finish({ value: text });
  }

  #failed(task: Task, attempt: number, cause: ActorError, final: boolean, declined = final): void {
    if (task.aborted) return task.giveUp(declined ? { declined } : {});
    const { host } = this.#execution;
    const { maxAttempts = host.policy.maxAttempts } = this.#options;
    const [error, at] = [storable(cause), Date.now()];
    const failures = [...task.entry?.failures ?? [], { attempt, at, error }].slice(-KEPT_FAILURES);
    const delay = final || attempt >= maxAttempts ? undefined : this.#delayAfter(attempt);
    if (delay === undefined) {
      task.finish({ status: "failed", error, failures, ...declined && { declined } });
    } else task.wait({ failures, due: at + delay });
    // A refusal of the step's own is an outcome, which the run may well expect.
    if (declined && task.kind === "step") return;
    const what = task.kind === "undo"
      ? `The undo of ${nameOf(`${task.id.slice(0, -3)}]`)}`
      : `The step ${nameOf(task.id)}`;
    const fate = delay === undefined ? "" : ` It is tried again in ${delay} ms.`;
    host.report({ ...error, errmsg: `${what} failed. ${error.errmsg}${fate}` });
  }
}
