import { Ask } from "../../actor/ask.ts";
import type { ActorResult } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import { observedAsk } from "../../system/observer.ts";
import { decode } from "../../values/decode.ts";
import { callHook } from "../parts/connections.ts";
import type { Attempt } from "../parts/jobs/attempt.ts";
import type { Activation } from "./activation.ts";
import { type LoadedActor, Turn } from "./turn.ts";

/** Starts one instance's jobs as they fall due. */
export class JobRunner {
  readonly #actor: LoadedActor;
  readonly #activation: Activation;
  #timerAt: number | undefined;
  #stopTimer: (() => void) | undefined;
  /** Set while a job waits for the quarantine, so that no later one starts before it. */
  #held = false;

  constructor(actor: LoadedActor, activation: Activation) {
    this.#actor = actor;
    this.#activation = activation;
  }

  run(): void {
    const { host, usage } = this.#actor;
    const { jobs, runs } = this.#activation;
    const live = () => !runs.stopped && !host.closed;
    // One by one, since a job may cancel the next, or end the instance.
    for (let attempt; live() && !this.#held && (attempt = jobs.take(Date.now()));) {
      usage.count(attempt.alone ? this.#startAlone(attempt, live) : this.#start(attempt));
    }
    this.#arm(live() && !this.#held ? jobs.nextAt : undefined);
  }

  stop(): void {
    this.#arm(undefined);
  }

  #arm(time: number | undefined): void {
    if (time === this.#timerAt) return;
    this.#stopTimer?.();
    this.#timerAt = time;
    if (time === undefined) return;
    this.#stopTimer = this.#actor.host.alarm.at(time, () => {
      this.#timerAt = undefined;
      this.run();
    });
  }

  #startAlone(attempt: Attempt, live: () => boolean): Promise<unknown> {
    this.#held = true;
    return this.#actor.host.quarantine.run(async () => {
      if (!live()) return;
      this.#activation.jobs.countStart(attempt.job);
      await this.#activation.journal.committed();
      const running = live() && this.#start(attempt);
      this.#held = false;
      this.run();
      await running;
    });
  }

  #start(attempt: Attempt): Promise<ActorResult> {
    const { job } = attempt;
    const { host, cell } = this.#actor;
    const activation = this.#activation;
    const caller = job.caller === undefined ? undefined : decode(job.caller) as Caller;
    const ask = new Ask(cell.id, job.ask, decode(job.payload), caller);
    if (!job.hook) ask.from = ask.actorid;
    // If it has not started when the instance ends, the next one finds it in the store.
    const forget = activation.instance.onStop(() => ask.abandon());
    const turn = new Turn(this.#actor, activation, ask, {
      isJob: true,
      hook: job.hook && callHook,
      withdrawn: () => attempt.withdrawn,
      receiptIn: () => attempt,
    });
    return observedAsk(host.hooks, ask, () => turn.start()).finally(forget);
  }
}
