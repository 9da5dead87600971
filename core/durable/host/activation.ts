import type { Instance } from "../../actor/instance.ts";
import type { ActorError } from "../../base/result.ts";
import { type Entry, Journal, type JournalOwner, NO_ROWS } from "../commit/journal.ts";
import { lossesIn } from "../commit/losses.ts";
import type { EncodeHooks } from "../../values/encode.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import type { StoredActor } from "../commit/store.ts";
import type { ActorKey } from "../key.ts";
import { Connections, hearsOfConnections } from "../parts/connections.ts";
import { hasJobs } from "../parts/jobs/job.ts";
import { Jobs } from "../parts/jobs/jobs.ts";
import { ReplyLog } from "../parts/reply_log.ts";
import { StoredState } from "../parts/state.ts";
import { Facilities } from "./facilities.ts";
import type { Restored } from "./restore.ts";
import { Runs } from "./runs.ts";
import type { HostServices } from "./services.ts";
import type { Usage } from "./usage.ts";

export interface ActivationOwner {
  readonly host: HostServices;
  readonly id: string;
  readonly key: ActorKey;
  readonly usage: Usage;
  /** A job may have become ready to run. */
  runJobs(): void;
  commitFailed(error: ActorError): void;
}

/**
 * One instance of a durable actor, from a load to its sleep, its crash or a failed commit: a
 * journal, and the parts that write to it.
 */
export class Activation implements JournalOwner, PartOwner {
  readonly id: string;
  readonly instance: Instance;
  readonly journal: Journal;
  readonly runs: Runs;
  readonly state: StoredState;
  readonly replies: ReplyLog;
  readonly connections: Connections | undefined;
  /** Unset until there is a job, since most actors have none. */
  jobsInUse: Jobs | undefined;
  /** Cleared when a change that comes too late is no news. */
  reportsLateChanges = true;
  readonly #owner: ActivationOwner;
  readonly #parts: Part[];
  #closed = false;

  /** Throws, having written nothing, if the rows cannot be read or the actor's values cannot be stored. */
  constructor(owner: ActivationOwner, { rows, wakeAt }: StoredActor, restored: Restored) {
    const { host, id } = this.#owner = owner;
    const instance = this.instance = restored.instance;
    this.id = id;
    this.journal = new Journal(id, wakeAt, host.committer, this);
    this.runs = new Runs(this.journal, instance);
    this.state = new StoredState(this, instance, host);
    this.replies = new ReplyLog(this, rows);
    this.#parts = [this.state, this.replies];
    if (hasJobs(rows)) this.#openJobs(rows);
    if (hearsOfConnections(instance.actor)) this.connections = new Connections(this, rows);

    this.state.open(restored.stored, restored.meta, restored.rows);
    const { warning } = restored;
    if (warning) this.write({ release: (error) => error ?? this.report(warning, "durable") });
    this.jobsInUse?.recover(host.startedAt);
    if (wakeAt !== this.#wakeAt()) this.write({ rows: NO_ROWS });
    instance.persister = this.state;
    instance.durable = new Facilities(owner.key, this, owner.usage);
  }

  get losses(): EncodeHooks {
    return lossesIn(this.#owner.host, this.id);
  }

  get jobs(): Jobs {
    return this.jobsInUse ?? this.#openJobs(new Map());
  }

  change(entry: Entry, what: string): void {
    if (this.runs.record(entry) || !entry.rows?.length) return;
    // A handler that is still at work hears of it by its result.
    if (this.runs.busy || !this.reportsLateChanges) return;
    this.reportsLateChanges = false;
    this.report(
      new Error(
        `"${this.id}" changed ${what} after its instance had ended, so that is not stored. Give work that goes on after its handler has returned to c.waitUntil(), which keeps the actor awake.`,
      ),
      "durable",
    );
  }

  write(entry: Entry): void {
    if (!this.#closed) this.journal.add(entry);
  }

  report(error: unknown, source: string): void {
    this.#owner.host.report(error, this.id, source);
  }

  isQuiet(): boolean {
    return this.runs.isQuiet();
  }

  beforeSeal(): number | undefined {
    this.runs.markPartial();
    for (const part of this.#parts) {
      const rows = part.takeRows?.();
      if (rows?.length) this.journal.add({ rows });
    }
    return this.#wakeAt();
  }

  commitFailed(error: ActorError): void {
    this.#owner.commitFailed(error);
  }

  /** Resolves when the last of it is committed. `reason` is what later changes are refused with. */
  async close(reason: ActorError): Promise<void> {
    for (const part of this.#parts) part.close?.(!!this.runs.stopped);
    this.runs.stop(reason, false);
    this.#closed = true;
    await this.journal.committed(NO_ROWS);
  }

  #openJobs(rows: Map<string, string>): Jobs {
    const owner = this.#owner;
    const jobs = this.jobsInUse = new Jobs(this, rows, {
      policy: owner.host.retryPolicy,
      model: this.instance.model,
      onReady: () => owner.runJobs(),
    });
    this.#parts.push(jobs);
    return jobs;
  }

  #wakeAt(): number | undefined {
    let time = Infinity;
    for (const part of this.#parts) time = Math.min(time, part.wakeAt ?? Infinity);
    return time === Infinity ? undefined : time;
  }
}
