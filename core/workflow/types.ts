import type { BackoffOptions } from "../base/backoff.ts";
import type { ActorError, ActorResult } from "../base/result.ts";
import type {
  AskArgs,
  AsksOf,
  Flat,
  InputOf,
  PayloadOf,
  ResultOf,
  TopicsOf,
} from "../base/types.ts";
import type { ActorDefinition, EventType } from "../define_actor/types.ts";
import type { InputOf as SchemaInput, OutputOf, Schema } from "../validation/schema.ts";

/** `waiting` is for a signal, a time or another actor. Only `retry` and `cancel` leave `failed`. */
export type WorkflowStatus = "new" | "running" | "waiting" | "done" | "failed" | "cancelled";

/** What a step's function gets. */
export interface StepContext {
  /** Aborts on a timeout, on `cancel`, when the step loses a race, and when the host stops. */
  readonly signal: AbortSignal;
  /** From 1. An attempt that a kill has cut is made again under its number. */
  readonly attempt: number;
  /** The same for all attempts of this step, and for nothing else. */
  readonly idempotencyKey: string;
}

/** How a step is retried and taken back. By default it is retried as the host retries a message. */
export interface StepOptions<Result> extends BackoffOptions {
  /** After this many failures the last is thrown into the run. */
  maxAttempts?: number;
  /** For one attempt. */
  timeoutMs?: number;
  /** Checks the result. One that is refused counts as a failed attempt. */
  result?: Schema;
  /** Takes the step back, if the run later fails or is cancelled. It is retried as the step is. */
  undo?(result: Result, step: StepContext): unknown;
  /**
   * If the run is undone while it is not known whether the step has taken effect, as after an abort
   * or a lost reply, it is run again to find out, and then undone. Otherwise that is only reported.
   */
  settle?: boolean;
}

/** What `w.fail` gives. */
export interface WorkflowFailure extends Error, ActorError {
  /** Tells it from an error that is a result. */
  readonly name: "WorkflowError";
}

/** What a function gives that may also return `w.fail(…)`. */
export type Outcome<Result> = Exclude<Awaited<Result>, WorkflowFailure>;

type Undoable<Result> = Pick<StepOptions<Result>, "undo">;

/** Names an actor for `w.ask`, `w.tell` and `w.run`. */
export interface WorkflowRef<Class = unknown> {
  /** Carries the type for inference; absent at run time. */
  readonly "~class"?: [Class];
}

/** What `w.done` gives. */
export interface LoopEnd<Result> {
  /** The loop's result. */
  readonly "~result": Result;
}

type AnyClass = abstract new (...input: never) => unknown;

type AsksIn<Class> = unknown extends Class ? Record<string, { payload: unknown; result: unknown }>
  : AsksOf<Class>;

type PayloadArgs<Payload> = [Payload] extends [never] ? [payload?: undefined]
  : undefined extends Payload ? [payload?: Payload]
  : [payload: Payload];

type Field<Map, Key> = Key extends keyof Map ? Map[Key] : never;

type RunOutput<Class> = unknown extends Class ? unknown
  : Exclude<Field<TopicsOf<Class>, "output">, undefined>;

type ResultIn<Next> = Next extends LoopEnd<infer Result> ? Result : never;

/** The `w` of a run. Each `name` must be used only once in a run, a round of a loop or a branch of a race. */
export interface WorkflowContext<State = unknown, Signals = Record<string, unknown>> {
  /** The run's key. */
  readonly key: string | readonly string[];
  /** The progress, as this run has set it. */
  readonly state: Readonly<State>;
  /** Publishes progress. A replay shows nobody an earlier value. */
  set(patch: Partial<State>): void;
  /** Does work with effects. Its result is committed before the run goes on, and it never runs again. */
  step<S extends Schema>(
    name: string,
    work: (step: StepContext) => unknown,
    options: Omit<StepOptions<OutputOf<S>>, "result"> & { result: S },
  ): Promise<OutputOf<S>>;
  /** The same, with the result as the work gives it. */
  step<Result>(
    name: string,
    work: (step: StepContext) => Result,
    options?: StepOptions<Outcome<Result>>,
  ): Promise<Outcome<Result>>;
  /** Waits for so many milliseconds, or until a date. */
  sleep(name: string, until: number | Date): Promise<void>;
  /** The next such signal, also one that came earlier. */
  receive<Signal extends keyof Signals & string>(
    name: string,
    signal: Signal,
    options?: { timeoutMs?: undefined },
  ): Promise<Signals[Signal]>;
  /** The same, or `undefined` if none comes in time. */
  receive<Signal extends keyof Signals & string>(
    name: string,
    signal: Signal,
    options: { timeoutMs?: number | undefined },
  ): Promise<Signals[Signal] | undefined>;
  /** Names another actor of this host. `input` is used if that has to be created. */
  ref<Class extends AnyClass>(
    Class: Class,
    key: string | readonly string[],
    options?: { input?: InputOf<Class> },
  ): WorkflowRef<Class>;
  /** The same, by the name of its type. */
  ref<Class = unknown>(
    type: string,
    key: string | readonly string[],
    options?: { input?: unknown },
  ): WorkflowRef<Class>;
  /** Asks another actor exactly once, and waits for as long as that takes. */
  ask<Class, Name extends keyof AsksIn<Class> & string>(
    name: string,
    ref: WorkflowRef<Class>,
    asktype: Name,
    ...payload: AskArgs<PayloadOf<AsksIn<Class>[Name]>, Undoable<ResultOf<AsksIn<Class>[Name]>>>
  ): Promise<ActorResult<ResultOf<AsksIn<Class>[Name]>>>;
  /** Tells another actor exactly once. */
  tell<Class, Name extends keyof AsksIn<Class> & string>(
    name: string,
    ref: WorkflowRef<Class>,
    asktype: Name,
    ...payload: PayloadArgs<PayloadOf<AsksIn<Class>[Name]>>
  ): void;
  /** Starts another workflow, unless it has been started, and waits for its output or its error. */
  run<Class>(
    name: string,
    ref:
      & WorkflowRef<Class>
      & (unknown extends Class ? unknown
        : "output" extends keyof TopicsOf<Class> ? unknown
        : never),
    ...input: AskArgs<
      unknown extends Class ? unknown : PayloadOf<Field<AsksOf<Class>, "start">>,
      Undoable<RunOutput<Class>>
    >
  ): Promise<ActorResult<RunOutput<Class>>>;
  /** The first branch to end, the same on every replay. The others are aborted. */
  race<Branches extends Record<string, (w: WorkflowContext<State, Signals>) => unknown>>(
    name: string,
    branches: Branches,
  ): Promise<
    { [Key in keyof Branches]: { winner: Key; value: Outcome<ReturnType<Branches[Key]>> } }[
      keyof Branches
    ]
  >;
  /** Runs `round` on what the last one returned, until that is `w.done(result)`. Finished rounds leave the history. */
  loop<
    Value,
    Next extends
      | Value
      | LoopEnd<unknown>
      | WorkflowFailure
      | PromiseLike<Value | LoopEnd<unknown> | WorkflowFailure>,
  >(
    name: string,
    first: Value,
    round: (w: WorkflowContext<State, Signals>, value: Value) => Next,
  ): Promise<ResultIn<Awaited<Next>>>;
  /** Return it from a round to end its loop. */
  done<Result = undefined>(result?: Result): LoopEnd<Result>;
  /** An error with a code of your own. Thrown in a step, it ends the attempts. */
  fail(code: string, message?: string, data?: unknown): WorkflowFailure;
}

/** One step, wait or other operation of a run, as `history` gives it. */
export interface HistoryEntry {
  /** Its name, after those of the loops, rounds, races and branches that it is in. */
  readonly path: readonly (string | number)[];
  /** The method of `w` that made it, or `undo` for the undoing of the step with this path. */
  readonly kind: "step" | "undo" | "sleep" | "receive" | "ask" | "tell" | "run" | "race" | "loop";
  /** A step is `waiting` between two attempts. */
  readonly status: "running" | "waiting" | "done" | "failed" | "aborted";
  /** When it began, in epoch milliseconds. */
  readonly since: number;
  /** When it ended. */
  readonly endedAt?: number;
  /** When a wait ends, or a step is next tried. */
  readonly due?: number;
  /** The signal that it waits for. */
  readonly signal?: string;
  /** A loop's present round, from 0. */
  readonly round?: number;
  /** Its last ten failed attempts. */
  readonly failures?: readonly { attempt: number; at: number; error: ActorError }[];
}

type Received<Signals> = {
  [Name in keyof Signals]: Signals[Name] extends Schema ? OutputOf<Signals[Name]>
    : Signals[Name] extends EventType<infer Payload> ? ([Payload] extends [void] ? true : Payload)
    : never;
};

type SignalAsks<Signals> = {
  [Name in keyof Signals]: {
    payload: Signals[Name] extends Schema ? SchemaInput<Signals[Name]>
      : Signals[Name] extends EventType<infer Payload> ? Payload
      : never;
    result: void;
  };
};

/** The asks of a workflow. */
export type WorkflowAsks<Input, Signals> = Flat<
  & SignalAsks<Signals>
  & {
    start: { payload: Input; result: void };
    cancel: { payload: never; result: boolean };
    retry: { payload: never; result: boolean };
    history: { payload: never; result: HistoryEntry[] };
  }
>;

/** The topics of a workflow. */
export type WorkflowTopics<State, Output> = Flat<
  & State
  & { status: WorkflowStatus; output: Outcome<Output> | undefined; error: ActorError | undefined }
>;

type Hooks<State> = Pick<
  ActorDefinition<
    State & { status: WorkflowStatus },
    [],
    unknown,
    Record<never, never>,
    unknown,
    never
  >,
  | "create"
  | "idleMs"
  | "authorize"
  | "onCreate"
  | "onErase"
  | "init"
  | "destroy"
  | "onConnect"
  | "onDisconnect"
>;

/** What `defineWorkflow` takes. Every type parameter is inferred. */
export interface WorkflowDefinition<State, Signals, Input, Output> extends NoInferHooks<State> {
  /** The first progress. Each key is a retained topic. */
  state?: () => State;
  /** The asks by which others send the run something: each an `event<Payload>()`, or a schema. */
  signals?: Signals & Record<string, object>;
  /** Checks the run's output. */
  output?: Schema<Output>;
  /** The version of the progress's shape, from 1, which is the default. */
  version?: number;
  /** Turns progress that an older version stored into this version's. */
  migrate?(state: unknown, fromVersion: number): NoInfer<Partial<State>>;
  /** The process. It is run again from the top after a sleep, so its effects belong in steps. */
  run(
    w: WorkflowContext<State, Flat<Received<Signals>>>,
    input: Input,
  ): Output | PromiseLike<Output>;
}

type NoInferHooks<State> = Hooks<NoInfer<State>>;
