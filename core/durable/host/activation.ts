import type { Ask } from "../../actor/ask.ts";
import type { Cell } from "../../system/cell.ts";
import type { Instance } from "../../actor/instance.ts";
import type { ActorError, ActorResult } from "../../base/result.ts";
import { scheduleOn } from "../../actor/schedule.ts";
import type { Caller } from "../../base/types.ts";
import { Attendance } from "../parts/connections.ts";
import { type Committer, settleTicks } from "../commit/committer.ts";
import { type Entry, Journal } from "../commit/journal.ts";
import type { ActorKey } from "../key.ts";
import { ReplyLog } from "../parts/reply_log.ts";
import { MessageQueue, type QueuePolicy } from "../parts/jobs/inbox.ts";
import type { Restored } from "./restore.ts";
import type { StoredActor } from "../commit/store.ts";
import { loadResult, storeResult } from "../commit/stored_result.ts";
import { StoredTimetable } from "../parts/jobs/timetable.ts";
import { StoredTopics } from "../parts/state.ts";
import type { Chore, ChoreHost, Ticket } from "../parts/jobs/job.ts";

export interface ActivationHost {
  readonly id: string;
  readonly key: ActorKey;
  readonly committer: Committer;
  readonly queuePolicy: QueuePolicy;
  audience(): Cell;
  report(error: unknown, source: string): void;
  /** The schedule or the queue has changed, and that is committed. */
  choresChanged(): void;
  commitFailed(error: ActorError): void;
}

/** One ask, from the start of its handler. */
export interface Run {
  readonly activation: Activation;
  readonly ticket: Ticket | undefined;
  /** The ask that the handler has, whose `runner` says whether that is still at work. */
  readonly handled: Ask | undefined;
  /** The count of changes, and the journal's length, at its start. */
  readonly changes: number;
  readonly position: number;
  /** Whether its handler had ended by the time that the next one started. */
  alone?: boolean;
  marked?: boolean;
  /** Set if the instance ended while the handler was at work. */
  cut?: ActorError;
}

function earliest(...times: (number | undefined)[]): number | undefined {
  const time = Math.min(...times.map((time) => time ?? Infinity));
  return time === Infinity ? undefined : time;
}

/** One instance of a durable actor, from a load to its sleep, its crash or a failed commit. */
export class Activation {
  readonly instance: Instance;
  readonly journal: Journal;
  readonly ledger: ReplyLog;
  readonly topics: StoredTopics;
  readonly queue: MessageQueue;
  readonly #timetable: StoredTimetable;
  readonly #attendance: Attendance;
  readonly #running = new Set<Run>();
  #latest: Run | undefined;
  /**
   * Counts the actor's changes. Which ask made one cannot be known after an `await`, so an ask
   * counts as having changed something if this moved while it ran.
   */
  #changes = 0;
  /** Set once the instance's further changes are to be dropped. */
  #cut: ActorError | undefined;

  /** Throws if the rows cannot be read, or the actor's values cannot be stored. */
  constructor(
    host: ActivationHost,
    { rows, wakeAt }: StoredActor,
    { instance, rows: first }: Restored,
  ) {
    const chores: ChoreHost = {
      report: host.report,
      write: (row, byActor) => {
        const entry: Entry = { rows: [row], release: (error) => error ?? host.choresChanged() };
        if (byActor) this.#record(entry);
        else this.journal.add(entry);
      },
    };
    this.instance = instance;
    this.ledger = new ReplyLog(rows);
    this.queue = new MessageQueue(rows, host.queuePolicy, chores);
    this.#timetable = new StoredTimetable(rows, chores);
    this.#attendance = new Attendance(rows, chores);
    this.journal = new Journal(host.id, wakeAt, host.committer, {
      beforeCommit: () => this.#beforeCommit(),
      failed: host.commitFailed,
    });
    this.topics = new StoredTopics(instance, rows, {
      ...host,
      record: (entry) => this.#record(entry),
    });
    this.topics.open(first);
    if (wakeAt !== this.#wakeAt()) this.journal.add({ rows: [] });
    instance.persister = this.topics;
    instance.durable = {
      key: host.key,
      schedule: scheduleOn(this.#timetable),
      flush: () => this.#flush(),
    };
  }

  /** When the next chore that is not running is due. */
  get nextChoreAt(): number | undefined {
    return earliest(this.#timetable.nextAt, this.queue.nextAt);
  }

  takeChores(connections: ReadonlyMap<string, Caller>): Chore[] {
    const now = Date.now();
    return [
      ...this.#attendance.take(connections),
      ...this.#timetable.take(now),
      ...this.queue.take(now),
    ];
  }

  begin(ticket: Ticket | undefined, handled?: Ask): Run {
    const run = {
      activation: this,
      ticket,
      handled,
      changes: this.#changes,
      position: this.journal.length,
    };
    if (this.#latest) this.#latest.alone = !this.#latest.handled?.runner;
    this.#running.add(this.#latest = run);
    return run;
  }

  /** Resolves to a copy of the result once all that the ask may have seen or done is committed. */
  end(run: Run, result: ActorResult): Promise<ActorResult> {
    const changed = run.changes !== this.#changes;
    const stored = storeResult(
      run.cut && (changed || run.ticket?.needsCompletion) ? [null, run.cut] : result,
    );
    if (this.#running.delete(run)) run.ticket?.finished(stored, changed);
    // The reply of an ask that outlived a crash, and changed nothing, needs no commit.
    if (this.journal.closed?.errcode === "INTERRUPTED") return Promise.resolve(loadResult(stored));
    return new Promise((resolve) =>
      this.journal.add({
        ...changed && run.ticket && { rows: [] },
        release(error) {
          if (error) run.ticket?.started();
          resolve(error ? [null, error] : loadResult(stored));
        },
      })
    );
  }

  /**
   * Drops the instance's further changes, and those of the handlers at work that are not in a commit
   * yet. Resolves when all else is committed.
   */
  async cut(error: ActorError, crashed?: boolean): Promise<void> {
    const runs = [...this.#running];
    const last = runs.findLastIndex((run) => run.handled?.runner);
    this.#cut = error;
    if (last >= 0) {
      // Any other whose changes may lie beyond that point loses them too.
      runs.forEach((run, index) => (index >= last || !run.alone) && (run.cut = error));
      this.journal.discardFrom(runs[last]!.position, error);
    }
    await settleTicks();
    for (const run of this.#running) {
      run.cut = error;
      const changed = run.changes !== this.#changes;
      // A chore that has done nothing is left for the next instance, unless it may be what crashed.
      if (changed || crashed) run.ticket?.finished(storeResult([null, error]), changed);
    }
    this.#running.clear();
    await this.journal.committed([]);
    this.journal.close(error);
  }

  #record(entry: Entry): void {
    if (entry.rows) this.#changes++;
    if (this.#cut) entry.release?.(this.#cut);
    else this.journal.add(entry);
  }

  async #flush(): Promise<void> {
    const error = await new Promise<ActorError | undefined>((release) =>
      this.#record({ rows: [], release })
    );
    if (error) throw new Error(`flush() failed. ${error.errmsg}`, { cause: error });
  }

  #beforeCommit(): number | undefined {
    for (const run of this.#running) {
      if (run.marked || run.changes === this.#changes) continue;
      run.marked = true;
      run.ticket?.started();
    }
    this.journal.add({ rows: this.ledger.takeRows() });
    return this.#wakeAt();
  }

  #wakeAt(): number | undefined {
    const now = earliest(
      this.#timetable.wakeAt,
      this.queue.wakeAt,
      this.instance.model?.busy?.() ? 0 : undefined,
    );
    // After a cut, memory may lack a timer that the store still has.
    return this.#cut ? earliest(now, this.journal.wakeAt) : now;
  }
}
