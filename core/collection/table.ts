import type { Watch } from "../data/reads.ts";
import type { Layers } from "./layers.ts";
import type { Marks } from "./marks.ts";
import { Overlay } from "./overlay.ts";
import type { Schema, Write } from "./schema.ts";

/** What a view works on: the rows in memory, those of a durable actor, or an atomic handler's. */
export interface Rows {
  /** Throws if the rows can no longer be read. */
  layers(): Layers;
  /** Of the rows as they are now. */
  count(): Promise<number>;
  /** Unset if a list in that order can be made now. Otherwise, ask again once it has resolved. */
  whenReady?(order: number): Promise<void> | undefined;
  write(write: Write): void;
  clear(): void;
}

/** The rows that all of an instance's handlers share. */
export interface SharedRows extends Rows {
  /** The highest whole number that a key has reached. */
  readonly last: number;
  /** Whether it has that row, as far as it can tell without a read. */
  isKnownRow(key: string): boolean;
}

/** A collection in a plain system. */
export class MemoryRows implements SharedRows {
  last = 0;
  #overlay = new Overlay();

  layers(): Layers {
    return { overlays: [this.#overlay], base: undefined };
  }

  count(): Promise<number> {
    return Promise.resolve(this.#overlay.writes.size);
  }

  isKnownRow(key: string): boolean {
    return this.#overlay.writes.has(key);
  }

  write(write: Write): void {
    this.last = Math.max(this.last, write.serial);
    this.#overlay.set(write.key, write.text === null ? undefined : write);
  }

  clear(): void {
    this.#overlay = new Overlay();
  }
}

/** One instance's collection. Every write that others can see passes through here. */
export class Table implements Rows {
  readonly schema: Schema;
  readonly marks: Marks;
  readonly watch: Watch;
  readonly shared: SharedRows;
  /** The atomic handlers that are at work, with the highest number that each has used. */
  readonly claims: Set<{ readonly last: number }> = new Set();

  constructor(schema: Schema, marks: Marks, watch: Watch, shared: SharedRows) {
    this.schema = schema;
    this.marks = marks;
    this.watch = watch;
    this.shared = shared;
  }

  /** For `append`. */
  nextKey(): number {
    let { last } = this.shared;
    for (const claim of this.claims) last = Math.max(last, claim.last);
    if (last < Number.MAX_SAFE_INTEGER) return last + 1;
    throw new RangeError(`Cannot append to ${this.schema.path}: a key has reached ${last}.`);
  }

  layers(): Layers {
    return this.shared.layers();
  }

  count(): Promise<number> {
    return this.shared.count();
  }

  whenReady(order: number): Promise<void> | undefined {
    return this.shared.whenReady?.(order);
  }

  write(write: Write): void {
    const { watch, shared } = this;
    const replaces = watch.watched && !!write.text && shared.isKnownRow(write.key);
    shared.write(write);
    if (watch.watched) watch.wrote(this.marks.ofWrite(write, replaces));
  }

  clear(): void {
    this.shared.clear();
    this.watch.wrote([this.marks.clear]);
  }
}
