import type { DataHost, DataPart, DataRows, SealedWrites, SourceRecord } from "../data/source.ts";
import { type Change, Generation } from "./generation.ts";
import { type Base, type Layers, StaleIndex } from "./layers.ts";
import type { Schema, Write } from "./schema.ts";
import { type IndexRecord, StoredIndex } from "./stored_index.ts";
import type { SharedRows } from "./table.ts";

/** The `content` of a collection's record. */
type Content = {
  readonly version: number;
  readonly space: string;
  readonly count: number;
  readonly last: number;
  readonly indexes: IndexRecord[];
};

/** A write or a `clear`, with the generation and the highest number that it leaves. */
interface Step {
  readonly generation: Generation;
  readonly last: number;
  readonly change?: Change;
}

function isContent(content: Partial<Content> | null): content is Content {
  return typeof content?.space === "string" && Array.isArray(content.indexes) &&
    [content.version, content.count, content.last].every(Number.isInteger);
}

/**
 * A durable actor's collection. A write is made blind. The row that it replaces is read when its
 * batch is sealed, so that the count and the indexes change in the same commit, and exactly.
 */
export class StoredRows implements SharedRows, DataPart {
  last = 0;
  readonly #schema: Schema;
  readonly #host: DataHost;
  #generation: Generation;
  /** Since the last seal. */
  #steps: Step[] = [];
  /** Where the last seal left off. Steps that are undone never get here. */
  #sealed: Step;
  /** The record is to be stored, though no row has changed. */
  #outdated = false;
  /** The lists that wait for an index. */
  #waiting: { index: StoredIndex; resolve(): void; reject(error: unknown): void }[] = [];

  constructor(schema: Schema, host: DataHost) {
    this.#schema = schema;
    this.#host = host;
    const content = host.stored as Partial<Content> | undefined;
    this.#generation = content === undefined ? this.#empty() : this.#restore(content);
    this.#sealed = { generation: this.#generation, last: this.last };
  }

  get busy(): boolean {
    return this.#outdated || this.#generation.indexes.some(({ building }) => building);
  }

  layers(): Layers {
    this.#host.expectOpen();
    const generation = this.#generation;
    const base = generation.stored ? this.#baseOf(generation) : undefined;
    return { overlays: [generation.overlay], base };
  }

  count(): Promise<number> {
    this.#host.expectOpen();
    return this.#generation.count((work) => this.#host.read(work));
  }

  isKnownRow(key: string): boolean {
    return !!this.#generation.overlay.writes.get(key)?.text;
  }

  whenReady(order: number): Promise<void> | undefined {
    const index = this.#generation.indexes[order - 1];
    if (!index || index.ready || !this.#host.commits) return;
    this.#host.expectOpen();
    // The row on which a build has stopped may have been mended since.
    index.failure = undefined;
    this.#host.proceed();
    return new Promise((resolve, reject) => this.#waiting.push({ index, resolve, reject }));
  }

  write(write: Write): void {
    const change = this.#generation.write(write, write.isNew || write.serial > this.last);
    this.last = Math.max(this.last, write.serial);
    this.#add({ generation: this.#generation, last: this.last, change });
  }

  clear(): void {
    this.#generation = this.#empty();
    this.#add({ generation: this.#generation, last: this.last });
  }

  seal(): SealedWrites | undefined {
    if (!this.#steps.length && !this.busy) return;
    const { generation, last } = this.#sealed = this.#steps.at(-1) ?? this.#sealed;
    const changes = this.#steps.flatMap((step) =>
      step.generation === generation && step.change || []
    );
    const indexes = [...generation.indexes];
    this.#steps = [];
    this.#outdated = false;
    generation.stored ||= changes.length > 0;
    return {
      prepare: async (rows, writes, share) => {
        await generation.lookUp(rows, changes);
        this.#addRows(generation, indexes, changes, writes);
        await this.#build(generation, indexes, rows, writes, share);
        return this.#recordOf(generation, indexes, last);
      },
      committed: () => {
        const { overlay } = generation;
        for (const { write } of changes) {
          if (overlay.writes.get(write.key) === write) overlay.set(write.key, undefined);
        }
        for (const index of indexes) index.ready = index.from === undefined;
        this.#wakeLists();
      },
    };
  }

  close(reason: Error): void {
    for (const { reject } of this.#waiting.splice(0)) reject(reason);
  }

  #add(step: Step): void {
    this.#steps.push(step);
    this.#host.change(() => void (this.#steps.at(-1) === step && this.#steps.pop()));
  }

  #empty(): Generation {
    const indexes = this.#schema.indexes.map((index) => StoredIndex.fresh(index, false));
    return new Generation(this.#schema, undefined, indexes, 0);
  }

  #restore(content: Partial<Content>): Generation {
    const schema = this.#schema;
    if (!isContent(content)) throw new Error(`The record of ${schema.path} cannot be read.`);
    this.last = content.last;
    if (!content.count) return this.#empty();
    schema.expectReadable(content.version);
    const indexes = schema.indexes.map((index) => {
      const kept = content.indexes.find(({ name, print }) =>
        name === index.name && print === index.print
      );
      return kept ? new StoredIndex(kept) : StoredIndex.fresh(index, true);
    });
    // An index that writes do not keep up must leave the record before, or with, the first of them.
    this.#outdated = content.version !== schema.version ||
      content.indexes.length !== indexes.length;
    return new Generation(schema, content.space, indexes, content.count);
  }

  #recordOf(generation: Generation, indexes: StoredIndex[], last: number): SourceRecord {
    const { space, storedCount: count } = generation;
    const { version } = this.#schema;
    const records = indexes.map(({ record }) => record);
    return {
      spaces: [space, ...records.map(({ space }) => space)],
      empty: !count,
      content: { version, space, count, last, indexes: records } satisfies Content,
    };
  }

  #addRows(
    generation: Generation,
    indexes: StoredIndex[],
    changes: Change[],
    writes: Map<string, string | null>,
  ): void {
    const net = new Map<string, Change>();
    for (const { write, old } of changes) {
      net.set(write.key, { write, old: (net.get(write.key) ?? { old }).old });
    }
    for (const { write: { key, text, positions }, old } of net.values()) {
      if (!text && !old) continue;
      generation.storedCount += +!!text - +!!old;
      writes.set(generation.space + key, text);
      indexes.forEach(({ space, ready }, at) => {
        const [from, to] = [
          old && this.#schema.storedPositionOf(at + 1, key, old),
          positions[at + 1],
        ];
        if (from && from !== to) writes.set(space + from, null);
        if (to && (from !== to || !ready)) writes.set(space + to, "");
      });
    }
  }

  /** One index at a time, and first any that a list waits for. */
  async #build(
    { space }: Generation,
    indexes: StoredIndex[],
    rows: DataRows,
    writes: Map<string, string | null>,
    share: number,
  ): Promise<void> {
    const index = [...this.#waiting.map(({ index }) => index), ...indexes]
      .find((index) => index.building && indexes.includes(index));
    if (!index) return;
    const place = { schema: this.#schema, order: indexes.indexOf(index) + 1, space };
    await index.step(place, rows, writes, share);
    if (index.failure) this.#host.report(index.failure);
  }

  #wakeLists(): void {
    this.#waiting = this.#waiting.filter(({ index, resolve, reject }) => {
      if (index.ready || !this.#generation.indexes.includes(index)) resolve();
      else if (index.failure) reject(index.failure);
      else return true;
    });
  }

  #baseOf(generation: Generation): Base {
    const host = this.#host;
    return {
      get: (keys) => host.read((rows) => generation.get(rows, keys)),
      list: async (query, hidden) => {
        const index = generation.indexes[query.order - 1];
        const found = await host.read((rows) => generation.list(rows, query, hidden));
        return found ?? this.#rebuild(generation, index!);
      },
    };
  }

  #rebuild({ indexes }: Generation, index: StoredIndex): never {
    const what = `The index "${index.name}" of ${this.#schema.path} does not fit its function`;
    if (index.rebuilt) {
      throw new Error(
        `${what}, though it has just been built. That function, and migrate, must depend on their arguments alone.`,
      );
    }
    // Unless another list has found the same.
    if (indexes.includes(index)) {
      const fresh = indexes[indexes.indexOf(index)] = StoredIndex.fresh(index, true);
      fresh.rebuilt = true;
      this.#host.report(
        new Error(
          `${what}, and is built again. Lists may have missed rows. When something that the function calls changes, declare the index as { key, version } and raise that version.`,
        ),
      );
    }
    throw new StaleIndex();
  }
}
