import type { Instance, Model } from "../../actor/instance.ts";
import type { ActorError, ActorResult } from "../../base/result.ts";
import type { EncodeHooks } from "../../values/encode.ts";
import type { AskId } from "../command.ts";
import type { Committer } from "../commit/committer.ts";
import {
  type Entry,
  Journal,
  type JournalOwner,
  NO_ROWS,
  type Preparation,
} from "../commit/journal.ts";
import { lossesIn } from "../commit/losses.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import { hasRows, SWEEP } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { StoredData } from "../parts/data/stored_data.ts";
import { hasJobs } from "../parts/jobs/job.ts";
import { Jobs } from "../parts/jobs/jobs.ts";
import { Outbox } from "../parts/outbox/outbox.ts";
import { Senders } from "../parts/outbox/senders.ts";
import { Marks } from "../parts/marks.ts";
import { ReplyLog } from "../parts/reply_log.ts";
import type { HostServices } from "./services.ts";
import type { Usage } from "./usage.ts";

export interface RecordsOwner {
  readonly host: HostServices;
  readonly id: string;
  readonly usage: Usage;
  /** A job or a lane may have become ready. */
  runJobs(): void;
  commitFailed(error: ActorError): void;
}

const NO_STORED_ROWS = /* @__PURE__ */ new Map<string, string>();

/**
 * A journal, and those of an actor's parts that need no instance. By itself it is what remains of an
 * actor that was erased, whose messages to others are still to be delivered.
 */
export class Records implements JournalOwner, PartOwner {
  readonly id: string;
  readonly journal: Journal;
  readonly replies: ReplyLog;
  /** Each is unset until it has rows, since most actors have none. */
  jobsInUse: Jobs | undefined;
  outboxInUse: Outbox | undefined;
  /** Set if it declares `data`, or has any stored. */
  declare readonly data?: StoredData;
  declare marksInUse?: Marks;
  protected readonly parts: Part[];
  readonly #owner: RecordsOwner;
  readonly #model: Model | undefined;
  #senders: Senders | undefined;
  #closed = false;

  /** Writes nothing. Throws if the rows cannot be read. */
  constructor(
    owner: RecordsOwner,
    { rows, wakeAt }: StoredActor,
    instance?: Instance,
    committer: Pick<Committer, "mark"> = owner.host.committer,
  ) {
    this.#owner = owner;
    this.#model = instance?.model;
    this.id = owner.id;
    this.journal = new Journal(owner.id, wakeAt, committer, this);
    this.parts = [this.replies = new ReplyLog(this, rows)];
    if (hasJobs(rows)) this.#openJobs(rows);
    if (hasRows(rows, "lane", "tell")) this.#openOutbox(rows);
    if (hasRows(rows, "mark")) this.marksInUse = this.add(new Marks(this, rows));
    if (hasRows(rows, "sender")) this.#senders = this.add(new Senders(this, rows));
    if (!instance?.data && !rows.has(SWEEP) && !hasRows(rows, "data")) return;
    const { host, id, usage } = owner;
    this.data = this.add(
      new StoredData(this, rows, {
        store: host.committer.store,
        data: instance?.data,
        commits: committer === host.committer,
        hold: (work) => void usage.count(work),
        pause: () => host.committer.pause(),
        isClosing: () => host.closed,
        reportOnce: (message) => host.reportOnce(message, id),
      }),
    );
  }

  get losses(): EncodeHooks {
    return lossesIn(this.#owner.host, this.id);
  }

  get span(): string | undefined {
    return this.#owner.host.tracer?.current(this.id);
  }

  get jobs(): Jobs {
    return this.jobsInUse ?? this.#openJobs(NO_STORED_ROWS);
  }

  get outbox(): Outbox {
    return this.outboxInUse ?? this.#openOutbox(NO_STORED_ROWS);
  }

  get senders(): Senders {
    return this.#senders ??= this.add(new Senders(this, NO_STORED_ROWS));
  }

  get marks(): Marks {
    return this.marksInUse ??= this.add(new Marks(this, NO_STORED_ROWS));
  }

  get closed(): boolean {
    return this.#closed || !!this.journal.failure;
  }

  /** The answer to an ask that must not go any further, or `undefined` if it may. */
  lookUp(id: AskId): ActorResult | undefined {
    return (id.after === undefined ? this.replies : this.marks).lookUp(id);
  }

  change(entry: Entry, _what: string): void {
    this.write(entry);
  }

  write(entry: Entry): void {
    if (!this.#closed) this.journal.add(entry);
  }

  report(error: unknown, source: string): void {
    this.#owner.host.report(error, this.id, source);
  }

  setAside(): void {
    this.#owner.host.tracer?.setAside(this.id);
  }

  isQuiet(): boolean {
    return true;
  }

  beforeSeal(): number | undefined {
    for (const part of this.parts) {
      const rows = part.takeRows?.();
      if (rows?.length) this.journal.add({ rows });
    }
    return this.wakeAt();
  }

  preparation(): Preparation | undefined {
    return this.data?.seal();
  }

  commitFailed(error: ActorError): void {
    this.data?.close();
    this.#owner.commitFailed(error);
  }

  /** Resolves when the last of it is committed. */
  async close(_reason?: ActorError): Promise<void> {
    this.#closed = true;
    this.data?.close();
    await this.journal.committed(NO_ROWS);
  }

  protected add<Kind extends Part>(part: Kind): Kind {
    this.parts.push(part);
    return part;
  }

  /** With no actor to write again, it has to be woken to forget what has expired. */
  protected wakeAt(): number | undefined {
    const expiries = this.parts.flatMap(({ expiresAt }) => expiresAt ?? []);
    const time = Math.min(this.workAt(), expiries.length ? Math.max(...expiries) : Infinity);
    return time === Infinity ? undefined : time;
  }

  protected workAt(): number {
    let time = Infinity;
    for (const part of this.parts) time = Math.min(time, part.wakeAt ?? Infinity);
    return time;
  }

  #openJobs(rows: Map<string, string>): Jobs {
    const owner = this.#owner;
    return this.jobsInUse = this.add(
      new Jobs(this, rows, {
        policy: owner.host.retryPolicy,
        model: this.#model,
        reply: (to, result, span) => this.outbox.reply(to, result, span),
        onReady: () => owner.runJobs(),
      }),
    );
  }

  #openOutbox(rows: Map<string, string>): Outbox {
    const owner = this.#owner;
    return this.outboxInUse = this.add(
      new Outbox(this, rows, {
        policy: owner.host.retryPolicy,
        jobs: (open) => open ? this.jobs : this.jobsInUse,
        onReady: () => owner.runJobs(),
      }),
    );
  }
}
