import { Ask } from "../actor/ask.ts";
import { type ActorResult, failure, handlerError, toResult } from "../base/result.ts";
import { startTimer } from "../base/timer.ts";
import { reportingLosses } from "../values/losses.ts";
import type { LiveHost, Observer } from "./contract.ts";
import { Outcome } from "./outcome.ts";
import { EVERYTHING, type Readable, RunReads } from "./run_reads.ts";

/** After this many tries that a write has overtaken, they are pinned. See `RunReads`. */
const PIN_AFTER = 2;
/** After this many, they also take the actor's turn, for at most `MAX_TURN_MS`. */
const TAKE_TURN_AFTER = 4;
const MAX_TURN_MS = 250;
const MAX_TRIES = 8;

/** Whom a result is for: all observers, those of one caller, or one connection. */
export type Reach = 0 | 1 | 2;
export const [ALL, CALLER, CONNECTION] = [0, 1, 2] as const;

const reading = /* @__PURE__ */ new WeakMap<Ask, RunReads>();

/** Set for an ask that runs for observers. */
export function readsOf(ask: Ask): RunReads | undefined {
  return reading.get(ask);
}

export interface RunOwner extends Readable {
  readonly host: LiveHost;
  readonly running: Set<Ask>;
  /** Calls back after the writes that are under way. */
  soon(callback: () => void): void;
}

export interface RunRequest extends Pick<Observer, "caller" | "connection"> {
  readonly name: string;
  payload(): unknown;
  /** The state keys that the last run read, if writes kept overtaking it. */
  readonly contended: ReadonlySet<string> | undefined;
}

/** Runs a live handler until it has a result from one state of the actor, and watches what that has read. */
export class Run {
  outcome: Outcome | undefined;
  /** By what the try that gave the outcome has read. */
  reach: Reach = ALL;
  /** Set if the outcome was out of date when it came: the clock that it is right for. */
  asOf: number | undefined;
  /** For the next run's request. */
  contended: ReadonlySet<string> | undefined;
  readonly #owner: RunOwner;
  readonly #request: RunRequest;
  readonly #onOutcome: () => void;
  readonly #onStale: () => void;
  #failedTries: number;
  #keys: ReadonlySet<string>;
  #reads: RunReads | undefined;
  /** Gives up the try that is under way. */
  #abandon: (() => void) | undefined;
  #cancelled = false;

  /** `onStale` follows `onOutcome`, and may be called in the middle of a write. */
  constructor(owner: RunOwner, request: RunRequest, onOutcome: () => void, onStale: () => void) {
    this.#owner = owner;
    this.#request = request;
    this.#onOutcome = onOutcome;
    this.#onStale = onStale;
    this.#failedTries = request.contended ? PIN_AFTER : 0;
    this.#keys = request.contended ?? new Set();
  }

  start(): void {
    if (this.#cancelled) return;
    if (this.#failedTries < TAKE_TURN_AFTER) return this.#try();
    // No ask has this name, so it waits in line.
    const turn = new Ask(this.#owner.host.cell.id, "\x01");
    let started = false;
    turn.perform = () =>
      new Promise((resolve) => {
        const release = () => (stopTimer(), resolve([null, null]));
        const stopTimer = startTimer(MAX_TURN_MS, release, true);
        started = true;
        this.#try(release);
      });
    this.#abandon = () => turn.abandon();
    this.#owner.host.cell.deliver(turn).then(() => started || this.#cancelled || this.#try());
  }

  cancel(): void {
    this.#cancelled = true;
    this.#abandon?.();
    this.#reads?.close();
  }

  #try(onEnd?: () => void): void {
    const owner = this.#owner;
    const { host } = owner;
    const { name, caller, connection } = this.#request;
    const pinned = this.#failedTries >= PIN_AFTER;
    const ask = new Ask(host.cell.id, name, this.#request.payload());
    let reach: Reach = ALL;
    let [started, over] = [false, false];
    let stopTimer: (() => void) | undefined;
    const reads = this.#reads = new RunReads(owner, () => {
      if (this.outcome) this.#onStale();
      else if (!pinned) again();
    }, pinned ? this.#keys : undefined);
    // On the ask, so that it is noticed however the handler or a wrapper gets at them.
    Object.defineProperty(ask, "caller", { get: () => (reach ||= CALLER, caller) });
    ask.stored = {
      key: undefined,
      get connection() {
        return (reach = CONNECTION, connection);
      },
    };
    reading.set(ask, reads);

    const end = () => {
      over = true;
      this.#abandon = undefined;
      owner.running.delete(ask);
      reads.end();
      stopTimer?.();
      onEnd?.();
    };
    const abandon = this.#abandon = () => {
      end();
      reads.close();
      // Not at once, since this may be the middle of a write, and its signal leads to the handler's code.
      Promise.resolve().then(() => ask.abandon());
    };
    const again = () => {
      abandon();
      this.#keys = new Set([...this.#keys, ...reads.keys]);
      this.#failedTries++;
      owner.soon(() => this.start());
    };
    const finish = (given: ActorResult, timedOut?: boolean) => {
      if (over) return;
      // With no word of what it has read, any change may be one that it depends on.
      if (timedOut || !started || (!reads.complete && !given[1])) reads.add([EVERYTHING]);
      // First, since a getter in the result may still read.
      let outcome = this.#outcomeOf(ask, given);
      if (over) return;
      if (reads.torn && !timedOut) {
        if (this.#failedTries + 1 < MAX_TRIES) return again();
        const message = `What "${name}" reads was changed during each of ${MAX_TRIES} runs.`;
        outcome = new Outcome(failure("CONFLICT", message), name);
      }
      end();
      if (timedOut) ask.abandon();
      const stale = reads.touched || reads.torn;
      this.outcome = outcome;
      this.reach = reach;
      if (stale) this.contended = reads.keys;
      if (stale && !reads.torn) this.asOf = reads.pinnedAt;
      this.#onOutcome();
      if (stale) this.#onStale();
    };

    ask.perform = () => {
      const ms = host.router.pendingTimeoutMs;
      started = true;
      owner.running.add(ask);
      const reply = host.instance.actor.ask(name, ask.payload, ask);
      if (Array.isArray(reply)) finish(toResult(reply));
      if (!over) stopTimer = startTimer(ms, () => finish(tooSlow(name, ms), true));
      return reply;
    };
    if (this.#cancelled) abandon();
    else host.cell.deliver(ask).then(finish);
  }

  #outcomeOf(ask: Ask, result: ActorResult): Outcome {
    const { host } = this.#owner;
    const { router, cell } = host;
    const losses = reportingLosses(router, (loss) => router.report(loss, cell.id, "handler"));
    try {
      return new Outcome(host.screen?.(ask, result) ?? result, ask.asktype, losses);
    } catch (error) {
      return new Outcome(handlerError(error), ask.asktype);
    }
  }
}

export function tooSlow(name: string, ms: number): ActorResult {
  return failure("TIMEOUT", `The live ask "${name}" took over ${ms} ms.`);
}
