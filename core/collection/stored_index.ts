import { randomId } from "../base/random_id.ts";
import { type DataRows, END } from "../data/source.ts";
import type { Schema } from "./schema.ts";

/** About how much text one step of a build reads, as far as the step before it can tell. */
const STEP_CHARACTERS = 1_000_000;

const FIRST_STEP_ROWS = 16;

/**
 * A new prefix for keys. It is random, so that it never meets rows that are still to be dropped,
 * though nothing may be left that says whose those were.
 */
export function newSpace(): string {
  const words = randomId().split("-", 2);
  return words.map((word) => (+word >>> 8).toString(16).padStart(6, "0")).join("");
}

/** An index, in its collection's record. */
export type IndexRecord = {
  readonly name: string;
  readonly print: string;
  readonly space: string;
  /** While it is being built: the rows from this key on may have no entry yet. */
  readonly from?: string;
};

/** An index's entries, which are empty rows under its space and their position, and its build. */
export class StoredIndex {
  readonly name: string;
  readonly print: string;
  readonly space: string;
  /** As in the record, once the commit that is being made has landed. */
  from: string | undefined;
  /** Whether all its entries are committed. */
  ready: boolean;
  /** Why the build has stopped. */
  failure: unknown;
  /** Whether this instance has compared some rows with their entries. */
  sampled = false;
  /** It takes the place of one that this instance found to be wrong. */
  rebuilt = false;
  #stepRows = FIRST_STEP_ROWS;

  constructor({ name, print, space, from }: IndexRecord) {
    this.name = name;
    this.print = print;
    this.space = space;
    this.from = from;
    this.ready = from === undefined;
  }

  /** One with no entries, which is complete if there are no rows. */
  static fresh({ name, print }: { name: string; print: string }, hasRows: boolean): StoredIndex {
    return new StoredIndex({ name, print, space: newSpace(), ...hasRows && { from: "" } });
  }

  get building(): boolean {
    return this.from !== undefined && !this.failure;
  }

  get record(): IndexRecord {
    const { name, print, space, from } = this;
    return { name, print, space, ...from !== undefined && { from } };
  }

  /**
   * Adds the entries of the next rows to `changes`. It passes over rows that `changes` writes, since
   * each write keeps its own entries right, built or not.
   */
  async step(
    { schema, order, space }: { schema: Schema; order: number; space: string },
    rows: DataRows,
    changes: Map<string, string | null>,
    share: number,
  ): Promise<void> {
    const limit = Math.min(this.#stepRows, share);
    const page = await rows.range({ from: space + this.from, to: space + END, limit });
    let characters = 1;
    for (const [stored, text] of page) {
      const key = this.from = stored.slice(space.length);
      characters += text.length;
      if (changes.has(stored)) continue;
      try {
        const position = schema.positionOf(order, key, schema.valueOf(key, text));
        if (position) changes.set(this.space + position, "");
      } catch (error) {
        this.failure = error;
        return;
      }
    }
    this.from = page.length < limit ? undefined : this.from + END;
    this.#stepRows = Math.ceil(limit * Math.min(STEP_CHARACTERS / characters, 8));
  }
}
