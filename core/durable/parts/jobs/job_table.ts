import type { Entry } from "../../commit/journal.ts";
import type { PartOwner } from "../../commit/part.ts";
import { Heap } from "./heap.ts";
import { isQueued, type Job, rowOf, timeOf } from "./job.ts";

/** So many messages can share a commit. */
const MAX_ENDS_AHEAD = 64;

/** For a repeating ask, the text by which a second `every` of the same finds it. */
export function slotOf({ ask, payload }: Pick<Job, "ask" | "payload">): string {
  return JSON.stringify([ask, payload]);
}

/**
 * One actor's jobs, and the order in which they run: the inbox one at a time, and all others by
 * their time. A job runs only once it is committed, or a kill could make it again as another job.
 */
export class JobTable {
  /** The messages that wait, in the order sent, and the jobs that are set aside. */
  readonly queued: Map<Job["id"], Job> = new Map();
  readonly aside: Map<Job["id"], Job> = new Map();
  /** By `slotOf`. */
  readonly repeating: Map<string, Job> = new Map();
  timers = 0;
  /** How many of those that are set aside were told to other actors. */
  undelivered = 0;
  /** How many messages have a sender that waits for the result. */
  awaited = 0;
  readonly #owner: PartOwner;
  readonly #onReady: () => void;
  /** By row. */
  readonly #jobs = new Map<string, Job>();
  /** It may hold jobs that have been replaced, which are dropped when they come first. */
  readonly #byTime = new Heap<Job>((one, other) =>
    timeOf(one)! - timeOf(other)! || (one.order ?? +one.id) - (other.order ?? +other.id)
  );
  readonly #uncommitted = new Set<Job>();
  /** The rows of the jobs from `#byTime` that are running, and a time no later than theirs. */
  readonly #running = new Set<string>();
  #runningSince = Infinity;
  #messageUnderWay: Job | undefined;
  /** How many messages have ended, and let the next start before that was committed. */
  #endsAhead = 0;
  #singlyUpTo = 0;
  #lastOrder = 0;
  #lastMessage = 0;

  constructor(owner: PartOwner, jobs: Job[], onReady: () => void) {
    this.#owner = owner;
    this.#onReady = onReady;
    for (const job of jobs) {
      this.#index(job.row, job);
      this.#lastOrder = Math.max(this.#lastOrder, job.order ?? 0);
      if (job.kind === "message") this.#lastMessage = Math.max(this.#lastMessage, +job.id);
    }
  }

  /** For encoding a job's payload. */
  get losses(): PartOwner["losses"] {
    return this.#owner.losses;
  }

  /** For a job that the running code makes. */
  get span(): PartOwner["span"] {
    return this.#owner.span;
  }

  /** When the first job is due, running or not. */
  get wakeAt(): number | undefined {
    const [head, first] = [this.head, this.#first()];
    const time = Math.min(
      this.#runningSince,
      head?.due ?? Infinity,
      first ? timeOf(first)! : Infinity,
    );
    return time === Infinity ? undefined : time;
  }

  /** When `take` will next have a job, unless `onReady` is called first. */
  get nextAt(): number | undefined {
    const times = this.#candidates().map((job) => timeOf(job)!);
    return times.length ? Math.min(...times) : undefined;
  }

  get head(): Job | undefined {
    return this.queued.values().next().value;
  }

  get(row: string): Job | undefined {
    return this.#jobs.get(row);
  }

  /** Whether the job is still to run, or running. */
  isPending(row: string): boolean {
    return this.#jobs.has(row) || this.#running.has(row);
  }

  all(): Job[] {
    return [...this.#jobs.values()];
  }

  nextOrder(): number {
    return ++this.#lastOrder;
  }

  /** From the clock, so that an id is not used again once the inbox has been empty. */
  nextMessageId(): number {
    return this.#lastMessage = Math.max(this.#lastMessage + 1, Date.now());
  }

  /** The first job that is due. It counts as running until `free`. */
  take(now: number): Job | undefined {
    const job = this.#candidates().find((job) => timeOf(job)! <= now);
    if (job && isQueued(job)) this.#messageUnderWay = job;
    else if (job) {
      this.#byTime.removeFirst();
      this.#running.add(job.row);
      this.#runningSince = Math.min(this.#runningSince, timeOf(job)!);
    }
    return job;
  }

  free(job: Job): void {
    if (!isQueued(job)) {
      this.#running.delete(job.row);
      if (!this.#running.size) this.#runningSince = Infinity;
      const next = this.get(job.row);
      if (next) this.#schedule(next);
    }
    // Not for one that was set aside without being taken, since the next may be under way.
    const goOn = () => void (this.#messageUnderWay === job && (this.#messageUnderWay = undefined));
    const ahead = isQueued(job) && +job.id > this.#singlyUpTo && this.#endsAhead < MAX_ENDS_AHEAD;
    this.#endsAhead += +ahead;
    if (ahead) Promise.resolve().then(() => (goOn(), this.#onReady()));
    this.#owner.write({
      release: (error) => {
        this.#endsAhead -= +ahead;
        goOn();
        if (!error) this.#onReady();
      },
    });
  }

  /**
   * Has each message that is there now wait until the end of the last is stored. If one of them then
   * takes the process down, the store shows which that was.
   */
  runSingly(): void {
    this.#singlyUpTo = this.#lastMessage;
  }

  /** Adds or replaces a job. `committed` is called once that is stored. */
  put(job: Job, committed?: () => void): void {
    this.#owner.write(this.#entry(job.row, job, committed));
  }

  remove(row: string, committed?: () => void): void {
    this.#owner.write(this.#entry(row, undefined, committed));
  }

  /** As `put` and `remove`, for what the actor's own code does. */
  change(row: string, job: Job | undefined): void {
    const before = this.get(row);
    const entry = { ...this.#entry(row, job), undo: () => this.#index(row, before) };
    this.#owner.change(entry, "its schedule");
  }

  /** For a job whose name does not depend on its being stored. It can run at once. */
  putReady(job: Job): void {
    this.put(job);
    this.#uncommitted.delete(job);
  }

  #entry(row: string, job: Job | undefined, committed?: () => void): Entry {
    const before = this.get(row);
    const setAside = job?.error && (!before?.error || before.unreported);
    this.#index(row, job);
    if (job) this.#uncommitted.add(job);
    return {
      rows: [job ? rowOf(job) : [row, null]],
      release: (error) => {
        if (error) return;
        if (job) this.#uncommitted.delete(job);
        if (setAside) this.#owner.setAside?.();
        committed?.();
        this.#onReady();
      },
    };
  }

  #index(row: string, job: Job | undefined): void {
    const before = this.get(row);
    if (before) {
      // A message that stays in the inbox keeps its place.
      if (before.kind === "message" && !(job && isQueued(job))) this.queued.delete(before.id);
      if (before.kind === "message") this.aside.delete(before.id);
      if (before.kind === "timer") this.timers--;
      if (before.to) this.undelivered--;
      if (before.replyTo) this.awaited--;
      if (before.every) this.repeating.delete(slotOf(before));
    }
    if (!job) return void this.#jobs.delete(row);
    this.#jobs.set(row, job);
    if (job.kind === "message") (isQueued(job) ? this.queued : this.aside).set(job.id, job);
    if (job.kind === "timer") this.timers++;
    if (job.to) this.undelivered++;
    if (job.replyTo) this.awaited++;
    if (job.every) this.repeating.set(slotOf(job), job);
    this.#schedule(job);
  }

  #schedule(job: Job): void {
    if (isQueued(job) || timeOf(job) === undefined || this.#running.has(job.row)) return;
    this.#byTime.add(job);
    if (this.#byTime.size > 2 * this.#jobs.size + 16) this.#byTime.keep((job) => this.#waits(job));
  }

  #waits(job: Job): boolean {
    return this.get(job.row) === job && !this.#running.has(job.row);
  }

  #first(): Job | undefined {
    while (this.#byTime.first && !this.#waits(this.#byTime.first)) this.#byTime.removeFirst();
    return this.#byTime.first;
  }

  #candidates(): Job[] {
    return [this.#first(), this.#messageUnderWay ? undefined : this.head].filter((
      job,
    ): job is Job => !!job && !this.#uncommitted.has(job));
  }
}
