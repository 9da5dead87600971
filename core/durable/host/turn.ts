import type { Ask } from "../../actor/ask.ts";
import { backoffDelays } from "../../base/backoff.ts";
import { isRefusal, refusedAgain } from "../../base/refusals.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import { sleep } from "../../base/timer.ts";
import type { Cell } from "../../system/cell.ts";
import { runMiddleware } from "../../system/pipeline.ts";
import type { Outcome, Receipt, RunRecord } from "../commit/part.ts";
import {
  copyResult,
  interrupted,
  loadResult,
  type StoredResult,
  storeResult,
} from "../commit/stored_result.ts";
import { isOverload } from "../parts/jobs/retry.ts";
import type { Activation } from "./activation.ts";
import { digest } from "./digest.ts";
import type { Run } from "./runs.ts";
import type { HostServices } from "./services.ts";
import type { Usage } from "./usage.ts";
import { runnerOf } from "../../live/contract.ts";
import { isAtomic, type StateModel } from "../../define_actor/state.ts";

const replayDelay = /* @__PURE__ */ backoffDelays({ backoff: "exponential", initialDelayMs: 50 });

const NO_DATA: ActorResult = [undefined, null];

/** Where an actor's asks run. `activation` may change while one waits. */
export interface LoadedActor {
  readonly host: HostServices;
  readonly cell: Cell;
  readonly usage: Usage;
  readonly activation: Activation | undefined;
}

/** What differs between a caller's ask and a job. */
export interface Work {
  /** Nobody waits for a job's reply, so its data need not be storable. */
  readonly isJob?: boolean;
  /** Set for a job that somebody does wait for. */
  readonly keepsResult?: boolean;
  /** Runs in place of the middleware and the actor's `ask`. */
  readonly hook?: ((activation: Activation, ask: Ask) => unknown) | undefined;
  /** The id of the connection that it comes from, or is about. */
  readonly connection?: string | undefined;
  /** Why it may no longer run, now that its turn has come. */
  readonly refusalIn?: ((activation: Activation) => ActorError | undefined) | undefined;
  /** Whether it has been cancelled while it waited. */
  withdrawn?(): boolean;
  receiptIn(activation: Activation): Receipt | undefined;
}

/**
 * One ask or job, from the middleware through its handler to its commit. The record of a handler's
 * end is written as that is seen, and middleware gets the result only once it is committed. So
 * nothing that middleware does can come between a change and its record.
 */
export class Turn {
  readonly #actor: LoadedActor;
  readonly #ask: Ask;
  readonly #work: Work;
  readonly #direct: boolean;
  readonly #earlier: Receipt["earlier"];
  #activation: Activation;
  #receipt: Receipt | undefined;
  /** In the order in which they started. */
  readonly #runs: (RunRecord | null)[] = [];
  #changed: boolean;
  /** Set once the receipt has had its last word. */
  #closed = false;
  /** A commit that failed may have gone through, so middleware cannot try again. */
  #failure: ActorError | undefined;

  constructor(actor: LoadedActor, activation: Activation, ask: Ask, work: Work) {
    this.#actor = actor;
    this.#activation = activation;
    this.#ask = ask;
    this.#work = work;
    this.#receipt = work.receiptIn(activation);
    this.#earlier = this.#receipt?.earlier;
    this.#changed = !!this.#earlier;
    this.#direct = !this.#earlier && (!actor.host.middleware.length || !!work.hook);
    ask.stored = this;
  }

  /** Its idempotency key. A digest, so that it is short, tells nothing, and no caller can make it equal another's. */
  get key(): string | undefined {
    return this.#receipt && digest(JSON.stringify([this.#ask.actorid, this.#receipt.name]));
  }

  get connection(): string | undefined {
    return this.#work.connection;
  }

  /** Resolves to a copy of the result once all that the ask may have seen or done is committed. */
  start(): Promise<ActorResult> {
    return this.#direct ? this.#deliver(this.#ask) : this.#throughMiddleware();
  }

  /** Whether middleware has stopped short of a run that an earlier host recorded. */
  get #unreplayed(): boolean {
    return this.#runs.length < (this.#earlier?.length ?? 0);
  }

  async #throughMiddleware(): Promise<ActorResult> {
    const { host, usage } = this.#actor;
    const delivering = new Set<Promise<unknown>>();
    const mailbox = {
      deliver: (ask: Ask) => {
        const reply = usage.count(this.#deliver(ask));
        delivering.add(reply);
        reply.then(() => delivering.delete(reply));
        return reply;
      },
    };
    const deadline = Date.now() + host.pendingTimeoutMs;
    for (let attempt = 1;; attempt++) {
      const replayed = this.#runs.length;
      const result = await runMiddleware(this.#ask, host.middleware, host, () => mailbox);
      // It has taken effect, and only its reply is held up: by a limit, or by middleware that has
      // given up after fewer tries than it made before.
      const heldUp = result[1] && this.#unreplayed &&
        (this.#work.isJob
          ? !this.#runs.length && isOverload(result[1])
          : this.#runs.length > replayed || isOverload(result[1]));
      // A host that is closing leaves the reply to the next one.
      if (heldUp && (Date.now() < deadline || host.closed) && !host.stopped) {
        await sleep(replayDelay(attempt));
        continue;
      }
      // Middleware with a timeout of its own may answer before the handler has ended.
      if (this.#work.isJob) await Promise.all(delivering);
      return this.#finish(result, delivering.size > 0 && !this.#work.isJob);
    }
  }

  #deliver(ask: Ask): Promise<ActorResult> {
    if (this.#failure) return Promise.resolve([null, this.#failure]);
    return new Promise((resolve) => {
      let started = false;
      ask.perform = () => (started = true, this.#run(ask, resolve));
      const reply = this.#actor.cell.deliver(ask);
      if (started) return;
      reply.then((refusal) => started || resolve(this.#direct ? this.#finish(refusal) : refusal));
    });
  }

  /** The mailbox has given the ask its turn. That ends with the handler, and not with the commit. */
  #run(ask: Ask, reply: (result: ActorResult) => void): ActorResult | Promise<ActorResult> {
    const activation = this.#actor.activation!;
    if (activation !== this.#activation) {
      this.#activation = activation;
      this.#receipt = this.#work.receiptIn(activation);
      this.#closed = false;
    }
    const { instance, journal, runs } = activation;
    const { isJob, hook } = this.#work;
    const index = this.#runs.push(null) - 1;
    const answer = (result: ActorResult) =>
      journal.add({
        release: (error) => {
          ask.onCommitted?.(error);
          reply(error ? [null, this.#failure = error] : result);
        },
      });

    const replay = this.#earlier?.[index];
    if (replay !== undefined || this.#work.withdrawn?.() || (isJob && activation.erasing)) {
      if (replay?.[0] === ask.asktype) answer(loadResult((this.#runs[index] = replay)[1]));
      else if (replay !== undefined) answer([null, interrupted("The host ended while it ran.")]);
      else answer(this.#direct ? this.#close(NO_DATA, storeResult(NO_DATA)) : NO_DATA);
      return NO_DATA;
    }
    const refusal = activation.erasing
      ? failure("ACTOR_STOPPED", `"${ask.actorid}" has erased itself.`)[1]
      : this.#work.refusalIn?.(activation);
    if (refusal) {
      this.#runs.pop();
      answer(this.#direct ? this.#finish([null, refusal]) : [null, refusal]);
      return NO_DATA;
    }
    const reads = !hook &&
      runnerOf((instance.model as StateModel)?.blueprint?.definition, ask.asktype);
    const run: Run = {
      receipt: this.#receipt,
      // A live ask makes no changes, so those of others are not taken for its own either.
      atomic: !!reads || isAtomic(instance.model, ask.asktype),
      shared: !isJob && this.#ask.from === ask.actorid,
      owns: false,
      unownedBefore: 0,
      partial: false,
      lost: false,
      cut: undefined,
      end: (result, changed) => {
        if (!reads) activation.nudge();
        this.#changed ||= changed;
        const stored = this.#store(result);
        this.#runs[index] = [ask.asktype, stored];
        this.#closed ||= !!run.cut;
        if (this.#direct) return answer(this.#close(result, stored));
        if (!this.#closed) this.#receipt?.ran(this.#runs, this.#changed);
        // A copy, as later asks may change it in place. Middleware may yet make the rest storable.
        answer(result[1] || stored[1] || isJob ? result : loadResult(stored));
      },
    };
    return runs.start(
      run,
      ask,
      () => hook ? hook(activation, ask) : instance.actor.ask(ask.asktype, ask.payload, ask),
    );
  }

  /** For a result that is not straight from the handler. `unfinished` if that is yet to end. */
  #finish(result: ActorResult, unfinished = false): ActorResult {
    const [, error] = result;
    const runs = this.#runs;
    const superseded = this.#unreplayed && !this.#work.isJob;
    const fromHandler = error && !superseded &&
      runs.some((run) => errorCodeOf(run) === error.errcode);
    const untrue = error && (this.#changed || unfinished) && (isRefusal(error) || this.#unreplayed);
    if (untrue && !fromHandler && error.errcode !== "STORAGE_ERROR") {
      result = [null, refusedAgain(error)];
    }
    const stored = this.#store(result);
    if (unfinished) this.#receipt?.started();
    // The record of its runs then stands, and the next instance goes on from there.
    const stopping = error && (this.#activation.runs.stopped || this.#actor.host.stopped);
    const undecided = unfinished || this.#failure || stopping || superseded;
    return undecided ? loadResult(stored) : this.#close(result, stored);
  }

  #store(result: ActorResult): StoredResult {
    const { isJob, keepsResult } = this.#work;
    const recorded = isJob || (this.#receipt && this.#changed);
    const capture = recorded ? storeResult : copyResult;
    return capture(isJob && !keepsResult && !result[1] ? NO_DATA : result, this.#activation.losses);
  }

  #close(result: ActorResult, stored: StoredResult): ActorResult {
    const copy = loadResult(stored);
    if (this.#closed) return copy;
    this.#closed = true;
    const runs = this.#runs;
    const last = runs.at(-1);
    const outcome: Outcome = {
      result: stored,
      error: copy[1],
      handlerError: this.#direct ? copy[1] : last?.[1][1] ? loadResult(last[1])[1] : null,
      ran: runs.length > 0,
      changed: this.#changed,
      unclear: !this.#direct && this.#changed && !!result[1] &&
        (this.#unreplayed || !last || !last[1][1]),
    };
    this.#receipt?.finished(outcome, !this.#direct);
    return copy;
  }
}

function errorCodeOf(run: RunRecord | null): unknown {
  return (run?.[1][1] as Partial<ActorError> | null | undefined)?.errcode;
}
