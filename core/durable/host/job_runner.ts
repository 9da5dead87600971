import { Ask } from "../../actor/ask.ts";
import type { ActorResult } from "../../base/result.ts";
import type { Caller, Connection } from "../../base/types.ts";
import { observedAsk } from "../../system/observer.ts";
import { decode } from "../../values/decode.ts";
import type { Attempt } from "../parts/jobs/attempt.ts";
import type { Activation } from "./activation.ts";
import { NextRun } from "./next_run.ts";
import { type LoadedActor, Turn } from "./turn.ts";

/** Starts one instance's jobs as they fall due. */
export class JobRunner {
  readonly #actor: LoadedActor;
  readonly #activation: Activation;
  readonly #next: NextRun;
  /** Set while a job waits for the quarantine, so that no later one starts before it. */
  #held = false;

  constructor(actor: LoadedActor, activation: Activation) {
    this.#actor = actor;
    this.#activation = activation;
    this.#next = new NextRun(actor.host.alarm, () => this.run());
  }

  run(): void {
    const { host, usage } = this.#actor;
    const { jobs, runs } = this.#activation;
    const live = () => !runs.stopped && !host.closed && !this.#activation.erasing;
    // One by one, since a job may cancel the next, or end the instance.
    for (let attempt; live() && !this.#held && (attempt = jobs.take(Date.now()));) {
      usage.count(attempt.alone ? this.#startAlone(attempt, live) : this.#start(attempt));
    }
    this.#next.set(live() && !this.#held ? jobs.nextAt : undefined);
  }

  stop(): void {
    this.#next.set(undefined);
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
      keepsResult: !!job.replyTo,
      hook: job.hook && (({ attendance }, ask) => attendance.callHook(ask)),
      connection: job.hook && (ask.payload as Connection).id,
      withdrawn: () => attempt.withdrawn,
      receiptIn: () => attempt,
    });
    const start = () => turn.start();
    const reply = observedAsk(host.hooks, ask, () => host.tracer?.job(ask, job, start) ?? start());
    host.inspection?.asked(ask, job.kind, reply);
    return reply.finally(forget);
  }
}
