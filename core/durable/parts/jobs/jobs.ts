import type { Model } from "../../../actor/instance.ts";
import type { ActorError } from "../../../base/result.ts";
import { isAtomic } from "../../../define_actor/state.ts";
import { decode } from "../../../values/decode.ts";
import type { Part, PartOwner } from "../../commit/part.ts";
import { interrupted, storeResult } from "../../commit/stored_result.ts";
import {
  Attempt,
  type JobContext,
  RUNS_AGAIN_WITH_CHANGES,
  SET_ASIDE,
  withNote,
} from "./attempt.ts";
import { Inbox } from "./inbox.ts";
import { afresh, atRest, isQueued, type Job, readJobs, sourceOf, timeOf } from "./job.ts";
import { JobTable } from "./job_table.ts";
import type { HandlerFacts, RetryPolicy } from "./retry.ts";
import { StoredTimetable } from "./timetable.ts";

/** Scheduled asks start together, so one of them is set aside only after it has also started alone. */
const MIN_STARTS = 3;

interface JobsOptions {
  readonly policy: RetryPolicy;
  readonly model: Model | undefined;
  /** A job may have become ready to run. */
  onReady(): void;
  reply: JobContext["reply"];
}

/** An actor's stored work: its schedule, its messages and its connection hooks. */
export class Jobs implements Part, JobContext {
  readonly owner: PartOwner;
  readonly policy: RetryPolicy;
  readonly table: JobTable;
  readonly timetable: StoredTimetable;
  readonly inbox: Inbox;
  readonly reply: JobContext["reply"];
  readonly #model: Model | undefined;
  /** By row, the jobs whose start this instance has counted, and their count before that. */
  readonly #counted = new Map<string, number | undefined>();

  /** Throws if a row is malformed. */
  constructor(
    owner: PartOwner,
    rows: Map<string, string>,
    { policy, model, onReady, reply }: JobsOptions,
  ) {
    this.owner = owner;
    this.policy = policy;
    this.reply = reply;
    this.#model = model;
    const jobs = readJobs(rows);
    // Now, so that a payload that cannot be read stops the actor, and is left as it is.
    for (const { payload, caller = null, error = null } of jobs) decode([payload, caller, error]);
    this.table = new JobTable(owner, jobs, onReady);
    this.timetable = new StoredTimetable(this.table, policy.maxMessages);
    this.inbox = new Inbox(this.table, policy.maxMessages, model);
  }

  get wakeAt(): number | undefined {
    return this.table.wakeAt;
  }

  /** The first release would run an undelivered `tell` on its sender, and tell nobody a result. */
  get needsLaterFormat(): boolean {
    return this.table.undelivered + this.table.awaited > 0;
  }

  get nextAt(): number | undefined {
    return this.table.nextAt;
  }

  /** Whether `recover` has counted a start, which has to be committed before the job runs. */
  get hasSuspects(): boolean {
    return this.#counted.size > 0;
  }

  handlerOf({ ask, hook }: Job): HandlerFacts {
    return { exists: hook ?? this.#model?.handles?.(ask), atomic: isAtomic(this.#model, ask) };
  }

  /** Deals with what the last host has left, on loading. */
  recover(hostStartedAt: number): void {
    const { table } = this;
    for (const job of table.all()) {
      if (job.unreported) {
        const error = withNote(decode(job.error!) as ActorError, SET_ASIDE);
        const source = job.hook ? "connection" : "schedule";
        table.put({ ...job, unreported: undefined }, () => this.owner.report(error, source));
      } else if (job.missing && this.handlerOf(job).exists) {
        table.put({ ...afresh(job), ...job.kind === "message" && { due: 0 } });
      }
    }
    // A start is not recorded, which would cost a commit. So what was due may have been running.
    const { head } = table;
    for (const job of table.all()) {
      const runnable = job.kind === "message" ? job === head : true;
      // The ids of a busy inbox get ahead of the clock, and then say nothing.
      const madeAt = job.kind === "message" && +job.id <= Date.now() ? +job.id : 0;
      const overdue = Math.max(timeOf(job)!, madeAt) <= hostStartedAt;
      if (runnable && (overdue || job.starts || job.partial) && !job.runs) this.#suspect(job);
    }
  }

  /** The first job that is due. It counts as running until its attempt has ended. */
  take(now: number): Attempt | undefined {
    for (let job; (job = this.table.take(now));) {
      if (job.kind !== "message" || isQueued(job)) {
        return new Attempt(job, this, !!job.starts && !this.#counted.has(job.row));
      }
      // It was set aside for want of its ask, and gets one more try.
      this.table.put({ ...afresh(job), attempts: job.attempts, due: 0 });
      this.table.free(job);
    }
  }

  /** Records that the job is about to start, in case it takes the process down. */
  countStart({ row }: Job): void {
    const job = this.table.get(row);
    if (!job) return;
    this.#counted.set(row, job.starts);
    this.table.put({ ...job, starts: (job.starts ?? 1) + 1 });
  }

  /**
   * The actor is being erased. Nobody knows of what other actors have told it but this queue, so
   * that is set aside, or answered if its sender waits.
   */
  orphan(refusal: ActorError): void {
    const { table, owner } = this;
    let count = 0;
    for (const job of [...table.queued.values()]) {
      const error = storeResult([
        null,
        job.partial ? interrupted("The actor was erased while it ran.") : refusal,
      ]);
      if (job.replyTo) this.reply(job.replyTo, error, job.span);
      if (!job.told) continue;
      table.put({ ...atRest(job), due: undefined, error: error[1], orphaned: true });
      count++;
    }
    const told = withNote(
      refusal,
      `It had not run ${count} of the messages that it was told. They are set aside: see failedMessages().`,
    );
    if (count) owner.write({ release: (failed) => failed ?? owner.report(told, "tell") });
  }

  /** The instance ends in good order, so none of them has. */
  close(): void {
    for (const [row, starts] of this.#counted) {
      const job = this.table.get(row);
      if (job?.starts) this.table.put({ ...job, starts });
    }
  }

  #suspect(job: Job): void {
    const { maxAttempts } = this.policy;
    const { starts = 1, attempts = 0, partial } = job;
    const limit = job.kind === "message" ? maxAttempts : Math.max(maxAttempts, MIN_STARTS);
    const error = interrupted("The host ended while it ran.");
    if (job.kind === "message") this.table.runSingly();
    if ((job.starts || partial) && (attempts + starts >= limit || (partial && job.replyTo))) {
      return new Attempt(job, this, false).end("aside", error, true, starts);
    }
    if (partial) {
      const told = withNote(error, RUNS_AGAIN_WITH_CHANGES);
      this.table.put({ ...job, partial: undefined }, () => this.owner.report(told, sourceOf(job)));
    }
    // One that has been counted before runs in quarantine, and is counted there.
    if (!job.starts) this.countStart(job);
  }
}
