import type { ActorData } from "../../../data/actor_data.ts";
import type { DataHost, DataPart, DataRows, SealedWrites } from "../../../data/source.ts";
import type { Pause } from "../../commit/committer.ts";
import { NO_ROWS, type Preparation } from "../../commit/journal.ts";
import type { Part, PartOwner } from "../../commit/part.ts";
import { row, SWEEP } from "../../commit/rows.ts";
import type { ActorStore } from "../../commit/store.ts";
import { Background, type BackgroundHost } from "./background.ts";
import { DataReader } from "./data_reader.ts";
import { instanceEnded } from "./instance_ended.ts";
import { dataRecords, type StoredRecord } from "./records.ts";
import { sweep } from "./sweep.ts";

export interface DataOwner extends PartOwner {
  /** Nothing more will be committed. */
  readonly closed: boolean;
}

export interface DataOptions extends BackgroundHost {
  readonly store: ActorStore;
  /** Unset for an actor that declares none, or has been erased. */
  readonly data: ActorData | undefined;
  /** Whether what it writes will be committed by itself. */
  readonly commits: boolean;
  pause(): Pause;
  reportOnce(message: string): void;
}

function isRecord(record: Partial<StoredRecord> | null): boolean {
  return Array.isArray(record?.spaces) && record.spaces.every((space) => typeof space === "string");
}

/**
 * An actor's `data`: a record for each source, and under another id, rows that are never loaded whole.
 * Those rows change only in `prepare`, when no commit is in flight and all earlier reads have ended.
 * The rows of a space that has left its record are dropped a step at a time, while `SWEEP` is stored.
 */
export class StoredData implements Part {
  readonly #owner: DataOwner;
  readonly #options: DataOptions;
  readonly #reader: DataReader;
  readonly #background: Background;
  /** As stored, once the commit that is being made has landed. */
  readonly #records: Map<string, StoredRecord>;
  readonly #parts: Map<string, DataPart>;
  /** The records of sources that have left the definition with nothing in them. */
  readonly #obsolete: string[] = [];
  /** Where the sweep goes on, if there is one. */
  #sweepFrom: string | undefined;
  #written = false;
  /** Set once memory may no longer agree with the store. */
  #ended = false;

  /** Writes nothing. Throws if the records cannot be read, or do not fit the code or the store. */
  constructor(owner: DataOwner, rows: Map<string, string>, options: DataOptions) {
    const { store, data } = this.#options = options;
    this.#owner = owner;
    this.#reader = new DataReader(store, owner.id);
    this.#background = new Background(options, () => owner.write({ rows: NO_ROWS }));
    this.#records = dataRecords(rows);
    this.#sweepFrom = rows.has(SWEEP) ? "" : undefined;
    for (const [name, record] of this.#records) {
      if (!isRecord(record)) throw new Error(`The record of data.${name} cannot be read.`);
      if (data?.sources.has(name)) continue;
      if (record.empty) this.#obsolete.push(name);
      else {
        options.reportOnce(
          `data.${name} is stored, but not in the definition. It is kept until the actor is erased. To be rid of it, declare it again and clear() it.`,
        );
      }
    }
    this.#parts = data?.open(owner.losses, (name, kind) => this.#hostOf(name, kind)) ?? new Map();
  }

  get needsLaterFormat(): boolean {
    return this.#written || this.#records.size > this.#obsolete.length ||
      this.#sweepFrom !== undefined;
  }

  /** Whether it has work in the background. The time to wake for that is set by `prepare`. */
  get busy(): boolean {
    if (this.#sweepFrom !== undefined || this.#obsolete.length) return true;
    for (const part of this.#parts.values()) if (part.busy) return true;
    return false;
  }

  /** Returns nothing if no source has anything to wait for. */
  load(): Promise<unknown> | undefined {
    const loads = [...this.#parts.values()].flatMap((part) => part.load?.() ?? []);
    return loads.length ? Promise.all(loads) : undefined;
  }

  begin(): void {
    for (const part of this.#parts.values()) part.begin?.();
  }

  /** Has the next step of its work done, if there is any. */
  proceed(): void {
    if (this.busy && !this.#ended && !this.#owner.closed) this.#background.next();
    else this.#background.stop();
  }

  /** Called as a batch is sealed. */
  seal(): Preparation | undefined {
    if (!this.#options.commits) return;
    const { busy } = this;
    const sealed = new Map<string, SealedWrites>();
    for (const [name, part] of this.#parts) {
      const writes = part.seal();
      if (writes) sealed.set(name, writes);
    }
    if (!sealed.size && !busy && !this.#reader.failure) return;
    const earlierReads = this.#reader.ended();
    return {
      steps: busy,
      prepare: async (rows, share) => {
        await earlierReads;
        if (this.#reader.failure) throw this.#reader.failure.cause;
        const changes = await this.#prepare(sealed, rows, share);
        const change = {
          actor: this.#reader.id,
          rows: changes,
          wakeAt: undefined,
          sameWakeAt: true,
        };
        return { more: changes.size ? [change] : [], busy: this.busy };
      },
      done: (error) => {
        sealed.forEach((writes) => error ? writes.failed?.() : writes.committed());
        if (error) this.close();
        else this.proceed();
      },
    };
  }

  close(): void {
    this.#ended = true;
    this.#background.stop();
    for (const [name, part] of this.#parts) part.close(this.#endedError(name));
  }

  /** Adds the records to `rows`, and returns the changes under the other id. */
  async #prepare(
    sealed: Map<string, SealedWrites>,
    rows: Map<string, string | null>,
    share: number,
  ) {
    const [reader, records] = [this.#reader, this.#records];
    const changes = new Map<string, string | null>();
    const wasSweeping = this.#sweepFrom !== undefined;
    const store = (name: string, record: StoredRecord | undefined) => {
      if (records.get(name)?.spaces.some((space) => !record?.spaces.includes(space))) {
        this.#sweepFrom = "";
      }
      record ? records.set(name, record) : records.delete(name);
      rows.set(...row("data", name, record));
    };
    for (const name of this.#obsolete.splice(0)) store(name, undefined);
    for (const [name, writes] of sealed) {
      const { kind } = this.#options.data!.sources.get(name)!;
      store(name, { kind, ...await writes.prepare(reader, changes, share) });
    }
    if (this.#sweepFrom === undefined) return changes;
    const spaces = [...records.values()].flatMap(({ spaces }) => spaces);
    const read = reader.range.bind(reader);
    this.#sweepFrom = await sweep(read, spaces, this.#sweepFrom, changes, share);
    if (wasSweeping !== (this.#sweepFrom !== undefined)) {
      rows.set(SWEEP, wasSweeping ? null : "true");
    }
    return changes;
  }

  #hostOf(name: string, kind: string): DataHost {
    const owner = this.#owner;
    const record = this.#records.get(name);
    if (record && record.kind !== kind && !record.empty) {
      throw new Error(`data.${name} is stored as "${record.kind}", and declared as "${kind}".`);
    }
    const expectOpen = () => {
      if (this.#ended || owner.closed) throw this.#endedError(name);
    };
    const others = [...this.#records, ...this.#options.data!.sources]
      .flatMap(([other, source]) => other !== name && source.kind === kind ? other : []);
    return {
      actor: owner.id,
      store: this.#options.store,
      others,
      stored: record?.kind === kind ? record.content : undefined,
      commits: this.#options.commits,
      change: (undo) => {
        this.#written = true;
        owner.change({ rows: NO_ROWS, undo: () => (undo(), this.#ended = true) }, `data.${name}`);
      },
      read: async (work) => {
        const result = await this.#read(work);
        // The next instance may have committed in the meantime.
        expectOpen();
        return result;
      },
      pause: this.#options.pause,
      committed: () =>
        new Promise((release) =>
          owner.closed || !this.#options.commits ? release(null) : owner.write({ release })
        ),
      expectOpen,
      proceed: () => this.proceed(),
      report: (error) => owner.report(error, "durable"),
    };
  }

  /** A read that the store fails fails the next commit, and so the ask, as a write would. */
  async #read<Result>(work: (rows: DataRows) => Promise<Result>): Promise<Result> {
    const reader = this.#reader;
    try {
      return await reader.track(work(reader));
    } catch (error) {
      if (reader.failure) this.#owner.write({ rows: NO_ROWS });
      throw error;
    }
  }

  #endedError(name: string): Error {
    return instanceEnded(
      `Cannot read data.${name}: this instance of "${this.#owner.id}" has ended. Give work that goes on after its handler has returned to c.waitUntil(), which keeps the actor awake.`,
    );
  }
}
