import { durabilityOf } from "../actor/durability.ts";
import type { Versioning } from "../actor/versioning.ts";
import { INTERNALS } from "../base/internals.ts";
import { randomId } from "../base/random_id.ts";
import { type ActorError, type ActorResult, failure } from "../base/result.ts";
import type { Collection } from "../collection/types.ts";
import type { Context } from "../define_actor/context.ts";
import { lossesIn } from "../durable/commit/losses.ts";
import { withNote } from "../durable/parts/jobs/attempt.ts";
import { type RetryPolicy, retryPolicy } from "../durable/parts/jobs/retry.ts";
import type { Check } from "../validation/schema.ts";
import type { EncodeHooks } from "../values/encode.ts";
import { enter, leave, type Surroundings } from "./context.ts";
import { errorOf, storable, WorkflowError } from "./errors.ts";
import { Execution, type ExecutionHost } from "./execution.ts";
import { type Ending, History, nameOf, type Parent } from "./history.ts";
import { Receives } from "./native_races.ts";
import { type Peers, peersOf, WAKE } from "./peers.ts";
import { type Board, Progress, stateText } from "./progress.ts";
import { causesOf, forgetCuts, hasFailedUndo, reopenRun, reopenUndos } from "./reopen.ts";
import { type Rounds, roundsOf } from "./rounds.ts";
import { Scope } from "./scope.ts";
import { MAX_SIGNALS, Signals } from "./signals.ts";
import { RunTracing } from "./tracing.ts";
import type { WorkflowContext, WorkflowStatus } from "./types.ts";
import { notUndone, Unwinding } from "./unwinding.ts";
import { textOf, valueOf } from "./values.ts";

const MAX_PARENTS = 1_000;

/** A checked definition. */
export interface WorkflowCode extends Versioning {
  run(w: WorkflowContext, input: unknown): unknown;
  readonly signals: readonly string[];
  readonly output: Check | undefined;
}

/**
 * One instance of a workflow's actor. Its methods are synchronous, so each takes effect exactly
 * once. While the status is `running` the host keeps the actor awake, and wakes it after a kill.
 */
export class Runner implements ExecutionHost {
  readonly policy: RetryPolicy;
  readonly losses: EncodeHooks;
  readonly rounds: Rounds;
  readonly history: History;
  readonly tracing: RunTracing | undefined;
  readonly #code: WorkflowCode;
  readonly #c: Context;
  readonly #signals: Signals;
  readonly #peers: Peers;
  #execution: Execution | undefined;
  #unwind: (() => void) | undefined;
  /** Ends the `waitUntil` by which a host that closes lets steps finish. */
  #release: (() => void) | undefined;

  /** `c` is that of `init`, which lasts as long as the instance. */
  constructor(code: WorkflowCode, c: Context) {
    const { history, signals } = c.data as Record<string, Collection<never>>;
    const { instance } = c[INTERNALS].model;
    this.#code = code;
    this.#c = c;
    this.history = new History(history!);
    this.#signals = new Signals(signals!);
    const { tracer } = instance.router!;
    this.tracing = tracer && new RunTracing(tracer, instance.address!.id, this.history);
    this.#peers = this.tracing?.around(peersOf(c)) ?? peersOf(c);
    this.policy = (instance.router as { retryPolicy?: RetryPolicy }).retryPolicy ?? retryPolicy();
    this.losses = lossesIn(instance.router!, instance.address!.id);
    this.rounds = roundsOf(instance.router!);
    instance.onStop(() => (this.#execution?.end(), this.#release?.()));
  }

  get closing(): boolean {
    return !!(this.#c[INTERNALS].model.instance.router as { closed?: boolean }).closed;
  }

  get #board(): Board {
    const c = this.#c;
    return {
      get state() {
        return c.state;
      },
      set: c.set,
      versioning: this.#code,
    };
  }

  get #status(): WorkflowStatus {
    return this.#c.state.status as WorkflowStatus;
  }

  get #underWay(): boolean {
    return this.#status === "running" || this.#status === "waiting";
  }

  async open(): Promise<void> {
    await Promise.all([this.history.load(), this.#signals.load()]);
    if (this.#status === "running") this.#execute(true);
  }

  start(input: unknown): void {
    if (this.#status !== "new") return;
    const state = stateText(this.#board, this.#c.state);
    this.history.begin(randomId(), input, state, this.tracing?.current);
    this.#execute();
  }

  /** Starts it for another run, which is told of its end. With `again`, that is being retried, and so is this. */
  startFor(parent: Parent, input: unknown, again: boolean): void {
    const ended = this.#status === "failed" || this.#status === "cancelled";
    const unwinding = this.#underWay && this.history.run!.ending;
    if (again && ended && this.history.run) this.#revive();
    else if (again && unwinding) this.history.update({ ending: { ...unwinding, retries: true } });
    this.start(input);
    const { parents = [], ending } = this.history.run ?? {};
    const isStopped = this.#status === "failed" && !ending;
    if (!this.#underWay && !isStopped) return this.#peers.reply(parent, this.#outcome());
    if (parents.length >= MAX_PARENTS) {
      throw new WorkflowError(
        failure("MAILBOX_FULL", `${MAX_PARENTS} runs already wait for this one.`)[1],
      );
    }
    this.history.update({ parents: [...parents, parent] });
  }

  signal(name: string, payload: unknown): void {
    if (this.#status === "done" || this.#status === "cancelled") {
      throw new WorkflowError(
        failure("RUN_ENDED", `The run is ${this.#status}, so nothing would receive "${name}".`)[1],
      );
    }
    if (this.#signals.size >= MAX_SIGNALS) {
      throw new WorkflowError(
        failure("MAILBOX_FULL", `The run has ${MAX_SIGNALS} signals that it has not received.`)[1],
      );
    }
    // `undefined` is what a `receive` gives whose time is up.
    const value = textOf(payload === undefined ? true : payload, "The signal", this.losses);
    this.#signals.add({ name, at: Date.now(), value });
    this.resume();
  }

  reply(token: string, result: ActorResult): void {
    if (!this.#tokens().has(token) || this.#status === "done") return;
    let value: string;
    try {
      value = textOf(result[1] ? [null, storable(result[1])] : result, "The reply");
    } catch (thrown) {
      value = textOf([null, errorOf(thrown)], "The reply");
    }
    this.#signals.add({ name: token, isReply: true, at: Date.now(), value });
    this.resume();
  }

  /** Something has come, or a time has. */
  resume(): void {
    if (!this.#underWay) return;
    if (!this.#execution) return this.#execute();
    if (this.#execution.hasDue) this.#setRunning();
    this.#execution.pump();
  }

  cancel(): boolean {
    const { history } = this;
    const { run } = history;
    if (this.#status === "done" || (this.#underWay && run!.ending)) return false;
    const again = reopenUndos(history);
    if (this.#status === "cancelled" && !again) return false;
    if (!run) return (this.#c.set({ status: "cancelled" }), true);
    forgetCuts(history);
    this.#execution?.progress.publish();
    history.update({
      ending: { ...run.ending, status: "cancelled", ...again && { settles: true } },
    });
    if (this.#unwind) (this.#setRunning(), this.#unwind());
    else this.#execute();
    return true;
  }

  retry(): boolean {
    if (this.#status === "waiting" && !this.history.run!.ending) {
      return (this.#endExecution(), this.#execute(), true);
    }
    return this.#status === "failed" && (this.#revive(), true);
  }

  /** For `onErase`, which has no instance of its own to ask. */
  static async abandon(c: Context): Promise<void> {
    const history = new History((c.data as Record<string, Collection<never>>).history!);
    await history.load();
    const gone = failure("ACTOR_STOPPED", "The run was erased before its end.");
    for (const parent of history.run?.parents ?? []) peersOf(c).reply(parent, gone);
  }

  flush(): Promise<void> {
    return this.#c.flush();
  }

  report(error: unknown): void {
    durabilityOf(this.#c[INTERNALS].model.instance).report(error, "workflow");
  }

  rest(busy: boolean, due: number | undefined): void {
    const working = this.#execution?.tasks.working.size;
    this.#signals.dropReplies(() => this.#tokens());
    this.#wakeAt(due);
    if (busy) this.#setRunning();
    else this.#c.set({ status: "waiting" });
    if (!busy || (this.closing && !working)) this.#letGo();
  }

  stop(error: ActorError): void {
    this.#conclude({ status: "failed", error });
  }

  #revive(): void {
    const { history } = this;
    const { ending } = history.run!;
    forgetCuts(history);
    if ((this.#c.state.error as ActorError | undefined)?.errcode !== "RUN_STOPPED") {
      // An undo that has failed may have taken effect, so its step cannot count as standing.
      if (reopenUndos(history, true)) history.update({ ending: { ...ending!, retries: true } });
      else reopenRun(history);
    }
    this.#execute();
  }

  #unwound(): void {
    const { history } = this;
    const { retries, ...ending } = history.run!.ending!;
    const left = notUndone(history).map(nameOf);
    history.update({ ending });
    if (retries && !hasFailedUndo(history)) {
      return (this.#endExecution(), reopenRun(history), this.#execute());
    }
    const note = `Not undone: ${left.slice(0, 20).join(", ")}. See the history.`;
    const error = ending.status === "failed"
      ? ending.error!
      : failure("NOT_UNDONE", "The run was cancelled.")[1];
    const isClean = ending.status === "cancelled" && !left.length;
    this.#end({
      status: ending.status,
      ...!isClean && { error: left.length ? withNote(error, note) : error },
    });
  }

  #tokens(): Set<string | undefined> {
    const entries = [...this.history.entries.values()];
    return new Set(entries.map(({ token, rank }) => rank === undefined ? token : undefined));
  }

  #outcome(): ActorResult {
    const { status, output, error } = this.#c.state;
    if (status === "cancelled") return failure("CANCELLED", "The run was cancelled.");
    return error ? [null, error as ActorError] : [output, null];
  }

  #wakeAt(due: number | undefined): void {
    const { schedule } = this.#c;
    let set = false;
    for (const { id, ask, payload } of schedule.list()) {
      if (ask !== WAKE) continue;
      if (payload === due && !set && due! > Date.now()) set = true;
      else schedule.cancel(id);
    }
    if (due === undefined || set) return;
    const wake = () => schedule.at(due, WAKE, due);
    if (this.tracing) this.tracing.inRun(wake);
    else wake();
  }

  #setRunning(): void {
    if (this.#status !== "running") this.#c.set({ status: "running", error: undefined });
    if (!this.#release) this.#c.waitUntil(new Promise<void>((resolve) => this.#release = resolve));
  }

  #letGo(): void {
    this.#release?.();
    this.#release = undefined;
  }

  #endExecution(): void {
    this.#execution?.end();
    this.#execution = this.#unwind = undefined;
  }

  #execute(afterKill = false): void {
    const c = this.#c;
    const { history } = this;
    const execution = new Execution(this, history, new Progress(this.#board, history), afterKill);
    const around: Surroundings = {
      execution,
      signals: this.#signals,
      signalNames: this.#code.signals,
      receives: new Receives(),
      peers: this.#peers,
      type: c.type,
      key: c.key,
      origins: new WeakMap(),
    };
    const root = new Scope();
    let returned = false;
    const unwind = () => {
      execution.course = new Unwinding(
        execution,
        () => returned,
        () => this.#unwound(),
      );
      execution.pump();
    };
    const settle = (action: () => void) => {
      returned = true;
      if (execution.live && !history.run!.ending) execution.guard(action);
      execution.pump();
    };
    this.#execution = execution;
    this.#unwind = unwind;
    this.#setRunning();
    execution.course = { mayStart: (task) => !task.scope.lost, next: () => false };
    // Nothing may run for a start or a `retry` that a kill could still take back, with its keys.
    this.flush().then(() => {
      if (!execution.live) return;
      if (history.run!.ending) unwind();
      this.#produce(around, root).then((output) =>
        settle(() => {
          leave(around, root);
          execution.progress.catchUp();
          execution.progress.publish();
          this.#end({ status: "done", output });
        }), (thrown) =>
        settle(() => {
          const causes = causesOf(thrown, around.origins, execution);
          execution.progress.publish();
          history.update({ ending: { status: "failed", error: errorOf(thrown), causes } });
          unwind();
        }));
    }, () => {});
  }

  async #produce(around: Surroundings, root: Scope): Promise<unknown> {
    const { run, output } = this.#code;
    const value = await enter(around, root, run, valueOf(this.history.run!.input));
    const [checked, error] = await output?.(value) ?? [value, null];
    if (error) throw new WorkflowError(error);
    return valueOf(textOf(checked, "The output", this.losses));
  }

  #end(ending: Pick<Ending, "error"> & { status: WorkflowStatus; output?: unknown }): void {
    const { parents } = this.history.run!;
    this.#conclude(ending);
    for (const parent of parents ?? []) this.#peers.reply(parent, this.#outcome());
    if (parents) this.history.update({ parents: undefined });
  }

  #conclude(
    { status, error, output }: { status: WorkflowStatus; error?: ActorError; output?: unknown },
  ): void {
    this.#endExecution();
    this.#wakeAt(undefined);
    this.#c.set({ status, error, output });
    if (this.tracing) this.flush().then(() => this.tracing!.ended(status, error), () => {});
    if (error && status === "failed") this.flush().then(() => this.report(error), () => {});
    this.#letGo();
  }
}
