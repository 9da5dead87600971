import type { ActorError } from "../../../base/result.ts";
import type { Outcome, PartOwner, Receipt, RunRecord } from "../../commit/part.ts";
import { interrupted, type StoredResult, storeResult } from "../../commit/stored_result.ts";
import {
  afresh,
  atRest,
  type Job,
  lastErrorOf,
  nameOf,
  newJob,
  type ReplyTo,
  rowOf,
  sourceOf,
} from "./job.ts";
import type { JobTable } from "./job_table.ts";
import {
  type HandlerFacts,
  isOverload,
  MAX_RETRY_MS,
  type RetryPolicy,
  type Verdict,
  verdictOnCut,
  verdictOnEnd,
} from "./retry.ts";

/** Runs of a repeating ask, and hooks, could be cut without end. With this many set aside, more are only reported. */
const MAX_ASIDE_RECURRING = 100;

/** Its multiples spread evenly between 0 and 1. */
const GOLDEN_RATIO = 0.618_034;

export const SET_ASIDE = "It is set aside: see failedMessages().";

export const RUNS_AGAIN_WITH_CHANGES =
  "It runs again, with the changes that it has made. An atomic() handler would take them back.";

/** What an attempt needs of the actor's jobs. */
export interface JobContext {
  readonly owner: PartOwner;
  readonly table: JobTable;
  readonly policy: RetryPolicy;
  handlerOf(job: Job): HandlerFacts;
  reply(to: ReplyTo, result: StoredResult, span: string | undefined): void;
}

/** Adds a sentence to the message, such as what becomes of the job. */
export function withNote(error: ActorError, note: string): ActorError {
  return { ...error, errmsg: `${error.errmsg} ${note}` };
}

/** One try at a job, and what becomes of the job after it. */
export class Attempt implements Receipt {
  /** As it was when it was taken. */
  readonly job: Job;
  /** Whether it was under way at the end of more than one host, and has to run in quarantine. */
  readonly alone: boolean;
  readonly #context: JobContext;
  /** The row that sets the job aside if the host ends now. */
  #marker: Job | undefined;
  #ended = false;
  #result: StoredResult | undefined;

  constructor(job: Job, context: JobContext, alone: boolean) {
    this.alone = alone;
    this.job = job;
    this.#context = context;
  }

  get name(): string {
    return nameOf(this.job);
  }

  get earlier(): Receipt["earlier"] {
    return this.job.runs;
  }

  /** Whether it has been cancelled, or given another interval, before its handler has started. */
  get withdrawn(): boolean {
    return !this.#ended && !this.#marker && !this.#current();
  }

  started(): void {
    if (this.#ended || this.#marker) return;
    if (this.job.kind === "message") return this.#update({ partial: true });
    // It must not run again. So it is stored as set aside from here on, and its end undoes that.
    const error = interrupted("The host ended while it ran.");
    this.#marker = { ...this.#asideCopy(error), unreported: true };
    this.#context.owner.write({ rows: [rowOf(this.#marker)] });
    this.#advance();
  }

  ran(runs: readonly (RunRecord | null)[], changed: boolean): void {
    const own = runs.find((run) => run?.[0] === this.job.ask && !run[1][1]);
    if (own) (this.#result = own[1], this.end("done", null, changed));
    else if (changed && !this.#ended && !this.#marker) {
      this.#update({ runs: [...runs], partial: undefined });
    }
  }

  finished(outcome: Outcome): void {
    const { job } = this;
    const handler = this.#context.handlerOf(job);
    const { handlerError, changed } = outcome;
    if (this.#ended) {
      return outcome.error ? this.#context.owner.report(outcome.error, sourceOf(job)) : undefined;
    }
    if (job.replyTo) {
      const { error, ran, result } = outcome;
      this.#result = result;
      return this.end(error && !ran && isOverload(error) ? "wait" : "done", error, changed);
    }
    // Middleware may reword errors for callers, and that must not end a job. One that turns a throw
    // into a success has dealt with it, unless the handler is atomic, and so has done nothing.
    const error = handlerError ?? outcome.error;
    const absorbed = !outcome.error && !handler.atomic;
    this.end(absorbed ? "done" : verdictOnEnd(job, { ...outcome, error }, handler), error, changed);
  }

  cut(error: ActorError, changed: boolean, suspect: boolean): void {
    const { job } = this;
    // Changes that are committed count, whoever's they were.
    changed ||= !!this.#marker;
    this.end(verdictOnCut(job, changed, suspect, this.#context.handlerOf(job)), error, changed);
  }

  /** `starts` is how many attempts this stands for. */
  end(verdict: Verdict, error: ActorError | null, changed: boolean, starts = 1): void {
    if (this.#ended) return;
    this.#ended = true;
    const { owner, table } = this.#context;
    if (this.#marker) owner.write({ rows: [[this.#marker.row, null]] });
    const { replyTo, span } = this.job;
    const answers = replyTo && verdict !== "wait" && verdict !== "leave";
    if (answers) this.#context.reply(replyTo, this.#result ?? storeResult([null, error!]), span);
    const fate = this.#apply(answers ? "done" : verdict, error!, changed, starts);
    // Whoever waits for it is told, though not what a handler has thrown, if that is a client.
    if (error && verdict !== "leave" && (!answers || error.errcode === "HANDLER_ERROR")) {
      const told = fate ? withNote(error, fate) : error;
      owner.write({ release: (failed) => failed ?? owner.report(told, sourceOf(this.job)) });
    }
    table.free(this.job);
  }

  /** Returns what to tell `onError` of the job's fate. */
  #apply(verdict: Verdict, error: ActorError, changed: boolean, starts: number): string | void {
    const { policy, table } = this.#context;
    const { job } = this;
    const attempts = (job.attempts ?? 0) + starts;
    const spent = attempts >= policy.maxAttempts;
    const refusals = (job.refusals ?? 0) + 1;
    if (verdict === "done") return this.#advance();
    if (verdict === "aside") return this.#setAside(error, { attempts });
    // A handler that cancelled its own job, or whose marker has taken its place.
    if (!this.#current()) return;
    if (verdict === "leave") return table.put(atRest(this.#current()!));
    const missing = verdict === "missing" || undefined;

    // A message that cannot run holds up those behind it, so it steps aside, and is tried from there.
    if (job.kind === "message" && missing && spent) {
      if (job.unknown) return this.#setAside(error, { attempts, missing });
      const retryAt = Date.now() + policy.delayAfterRefusal(attempts);
      this.#setAside(error, { attempts, retryAt, missing });
      return "It is in failedMessages(), and runs once the code has that ask.";
    }
    const counts = verdict === "retry" ? !(spent && job.every) : missing && job.kind === "message";
    if (counts && spent) return this.#setAside(error, { attempts });
    // Jobs that were turned away together would come back together, and be turned away again.
    const spread = job.order && verdict === "wait" ? 1 + job.order * GOLDEN_RATIO % 1 : 1;
    const delay = counts
      ? policy.delayAfterFailure(attempts)
      : Math.min(Math.ceil(policy.delayAfterRefusal(refusals) * spread), MAX_RETRY_MS);
    table.put({
      ...atRest(job),
      ...counts ? { attempts } : { refusals },
      [job.kind === "message" ? "due" : "retryAt"]: Date.now() + delay,
      missing,
      lastError: lastErrorOf(error),
    });
    return changed ? RUNS_AGAIN_WITH_CHANGES : `It is tried again in ${delay} ms.`;
  }

  /** The job's present row, unless the actor has cancelled or replaced it. */
  #current(): Job | undefined {
    const current = this.#context.table.get(this.job.row);
    return current?.order === this.job.order ? current : undefined;
  }

  #update(fields: Partial<Job>): void {
    const current = this.#current();
    if (current) this.#context.table.put({ ...current, ...fields });
  }

  /** Removes the job or, if it repeats, moves it to its next time. */
  #advance(): void {
    const { table } = this.#context;
    const { due = 0, every, row } = this.job;
    if (!this.#current()) return;
    if (!every) return table.remove(row);
    // On the original grid, with all the runs that were missed counted as this one.
    const next = due + every * (Math.floor(Math.max(Date.now() - due, 0) / every) + 1);
    table.put({ ...afresh(this.job), due: next });
  }

  #asideCopy(error: ActorError): Job {
    const { job, name: key } = this;
    const { ask, payload, caller, hook, unknown, span, attempts = 0 } = job;
    const id = job.kind === "message" ? job.id : this.#context.table.nextMessageId();
    const [, stored] = storeResult([null, error]);
    const fields = { ask, payload, caller, hook, unknown, span, key, error: stored };
    return newJob("message", id, { ...fields, attempts: attempts + 1 });
  }

  #setAside(error: ActorError, more: Partial<Job>): string {
    const { table } = this.#context;
    const { kind, every } = this.job;
    if (kind !== "message") this.#advance();
    const aside = table.aside.size - table.undelivered;
    if ((every || kind === "hook") && aside >= MAX_ASIDE_RECURRING) {
      return `It is dropped, since ${aside} jobs are set aside already.`;
    }
    table.put({ ...this.#asideCopy(error), ...more });
    return SET_ASIDE;
  }
}
