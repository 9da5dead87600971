import { Ask } from "../../actor/ask.ts";
import { onAbort } from "../../base/cancellation.ts";
import { Lifetime } from "../../base/lifetime.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import { ruleAllows, StateReads } from "../../define_actor/rule.ts";
import type { StateModel } from "../../define_actor/state.ts";
import { forbidden } from "../command.ts";
import type { Entry } from "../commit/journal.ts";
import { interrupted } from "../commit/stored_result.ts";
import type { Activation } from "../host/activation.ts";
import { cutShort } from "./body.ts";
import type { Body, RawCall } from "./call.ts";
import { RawContext } from "./context.ts";
import { hookFor } from "./handlers.ts";
import type { Run } from "../host/runs.ts";
import type { LoadedActor } from "../host/turn.ts";

export const CLIENT_GONE: ActorError =
  /* @__PURE__ */ failure("ABORTED", "The client has gone.")[1];

/**
 * One raw request or socket, in one instance of its actor, which it keeps awake until it stops.
 * Its code runs beside the mailbox, and what it sends waits in the journal.
 */
export class Exchange extends Lifetime {
  readonly activation: Activation;
  readonly model: StateModel;
  readonly context: RawContext;
  /** Why it has ended, unless that was in the ordinary way. */
  error: ActorError | undefined;
  readonly #actor: LoadedActor;
  /** Stands for the handler. */
  readonly #ask: Ask;
  /** What the rules have allowed. */
  readonly #asked: Ask;
  readonly #call: RawCall;
  #holds = 0;
  /** What the rule has read for its last verdict. Unset once that has changed. */
  #reads: StateReads | undefined;
  /** Set once a request's handler has itself ended its caller's access, as for a link that works once. */
  #excused = false;

  constructor(actor: LoadedActor, asked: Ask, call: RawCall) {
    super();
    const { instance, runs } = this.activation = actor.activation!;
    const hook = hookFor(!!call.client);
    this.#actor = actor;
    this.#asked = asked;
    this.#call = call;
    this.#ask = new Ask(asked.actorid, hook, undefined, asked.caller);
    this.#ask.runner = instance;
    this.context = new RawContext(this.model = instance.model as StateModel, this.#ask);
    this.hold(new Promise<void>((resolve) => this.onStop(resolve)));
    this.onStop(instance.onStop(() => this.cut(runs.stopped ?? interrupted("The actor stopped."))));
    this.onStop(onAbort(call.signal, () => this.cut(CLIENT_GONE)));
  }

  get signal(): AbortSignal {
    return this.#ask.signal;
  }

  request(body: Body | null): Request {
    const { url, method, headers } = this.#call.head;
    const init = { method, headers, body, signal: this.signal, duplex: "half" };
    return new Request(url, init as RequestInit);
  }

  /** Ends it before its time. `c.signal` says so. */
  cut(error: ActorError): void {
    if (this.stopped) return;
    this.error = error;
    this.stop();
    this.#ask.abandon(cutShort(error.errmsg));
  }

  /** Keeps the actor awake for `work`, which never rejects. */
  hold(work: Promise<unknown>): void {
    this.#holds++;
    this.#actor.usage.count(work).then(() => --this.#holds || this.#ask.finish());
  }

  /** Calls the actor's code as a run of its own, so that what it changes in this step is no ask's. */
  run(code: (ask: Ask) => ActorResult | Promise<ActorResult>, end: Run["end"] = () => {}): void {
    const { instance, runs } = this.activation;
    const { current } = instance;
    const run: Run = {
      receipt: undefined,
      atomic: false,
      shared: false,
      owns: false,
      unownedBefore: 0,
      partial: false,
      lost: false,
      cut: undefined,
      end,
    };
    instance.current = this.#ask;
    const result = runs.start(run, this.#ask, () => code(this.#ask));
    instance.current = current;
    if (result instanceof Promise) this.hold(result);
  }

  /** Calls `send` once all that came before is committed. If that never will be, it cuts instead. */
  afterCommit(send: () => void, rows?: Entry["rows"]): void {
    const { runs, journal } = this.activation;
    // Changes are being dropped, and this may tell of one.
    if (runs.stopped) return this.cut(runs.stopped);
    journal.add({ rows, release: (error) => error ? this.cut(error) : send() });
  }

  /** Tells `onError` of what the actor's code has thrown, unless that only answers the signal. */
  report(thrown: unknown): void {
    const isAbort = this.#ask.abandoned && (thrown as Error | undefined)?.name === "AbortError";
    if (!isAbort) this.activation.report(thrown, this.#ask.asktype);
  }

  /** Why the actor's own rule does not allow it, by the state as it is now. */
  refusal(): ActorError | undefined {
    const { actorid, asktype: name, caller } = this.#asked;
    if (!caller || !this.activation.access) return;
    const { type, key } = this.context;
    const owner = { type, key, report: this.activation.report.bind(this.activation) };
    const request = { caller, action: "request", name, payload: undefined } as const;
    const allowed = ruleAllows(this.model, owner, request, this.#reads = new StateReads());
    return allowed ? undefined : forbidden(actorid, "request", name);
  }

  /** Cuts it if the rule no longer allows it. Unless `anyway`, only if what the rule has read was set. */
  judge(anyway = false): void {
    const refusal = !this.stopped && !this.#excused && (anyway || !this.#reads) && this.refusal();
    if (refusal) this.cut(refusal);
  }

  /**
   * After `refusal`: has it judged after each step that sets what the rule has read. That is before
   * the batch is sealed, so nothing that follows the change is sent to a caller whom it refuses.
   */
  followRule(): void {
    if (!this.activation.access) return;
    const watchers = this.model.watchers ??= new Set();
    const watcher = (patch: StateModel["state"]) => {
      if (!this.#reads?.touchedBy(patch)) return;
      const isOwn = !this.#call.client && this.context.isSetting;
      // Judged at once, so that another's change in the same step is not taken for this one.
      if (isOwn) return void (this.#excused ||= !!this.refusal());
      this.#reads = undefined;
      queueMicrotask(() => this.judge());
    };
    watchers.add(watcher);
    this.onStop(() => watchers.delete(watcher));
  }
}
