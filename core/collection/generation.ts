import { type DataRows, END } from "../data/source.ts";
import { decodeKey } from "./key.ts";
import { firstOf, type Found } from "./layers.ts";
import { Overlay } from "./overlay.ts";
import { after, MAX_LIMIT, type Query } from "./query.ts";
import type { Schema, Write } from "./schema.ts";
import { newSpace, type StoredIndex } from "./stored_index.ts";

/** How many rows from each end are compared with an index when an instance first lists by it. */
const SAMPLE = 4;

const SEARCH_ROWS = 100;

/** A write on its way to the store. */
export interface Change {
  readonly write: Write;
  /** The text that it replaces, or `null` for none. Unset until the store has been asked. */
  old: string | null | undefined;
}

/** A durable collection's rows from one `clear` to the next, which have spaces of their own. */
export class Generation {
  /** By order, less one. */
  readonly indexes: StoredIndex[];
  /** The writes that are not committed. */
  readonly overlay: Overlay = new Overlay();
  /** Whether the store may have any of its rows. */
  stored: boolean;
  /** The count, once the commit that is being made has landed. */
  storedCount: number;
  readonly #schema: Schema;
  #space: string | undefined;
  /** The count now, if none of `#blind` replaces a row. */
  #count: number;
  /** The changes with no `old` yet. None of their keys has an earlier write that is not committed. */
  readonly #blind = new Set<Change>();

  constructor(schema: Schema, space: string | undefined, indexes: StoredIndex[], count: number) {
    this.#schema = schema;
    this.#space = space;
    this.indexes = indexes;
    this.#count = this.storedCount = count;
    this.stored = count > 0;
  }

  /** A new one is drawn at its first use, since many collections stay empty. */
  get space(): string {
    return this.#space ??= newSpace();
  }

  /** `isNew` if it is known that no row has that key. */
  write(write: Write, isNew: boolean): Change {
    const earlier = this.overlay.writes.get(write.key);
    const change = {
      write,
      old: earlier ? earlier.text : isNew || !this.stored ? null : undefined,
    };
    if (change.old === undefined) this.#blind.add(change);
    this.#count += +!!write.text - +!!change.old;
    this.overlay.set(write.key, write);
    return change;
  }

  /** `read` is called only if the store has to be asked. */
  async count(read: (work: (rows: DataRows) => Promise<void>) => Promise<void>): Promise<number> {
    const [count, blind] = [this.#count, [...this.#blind]];
    if (blind.length) await read((rows) => this.lookUp(rows, blind));
    return count - blind.filter(({ old }) => old).length;
  }

  /** Finds what the changes replace. No change is committed before that, so the first answer is right. */
  async lookUp(rows: DataRows, changes: readonly Change[]): Promise<void> {
    const blind = changes.filter((change) => this.#blind.has(change));
    if (!blind.length) return;
    const texts = await this.get(rows, blind.map(({ write }) => write.key));
    blind.forEach((change, at) => {
      if (!this.#blind.delete(change)) return;
      change.old = texts[at] ?? null;
      if (change.old) this.#count--;
    });
  }

  get(rows: DataRows, keys: readonly string[]): Promise<(string | undefined)[]> {
    return rows.get(keys.map((key) => this.space + key));
  }

  /** As `Base.list`. `undefined` if the index and the rows disagree. */
  async list(
    rows: DataRows,
    query: Query,
    hidden: (key: string) => boolean,
  ): Promise<Found[] | undefined> {
    const { order } = query;
    const index = this.indexes[order - 1];
    if (!index) return await scan(rows, this.space, query, (key) => hidden(key) ? undefined : key);
    if (!index.ready) return await this.#search(rows, query, hidden);
    if (!index.sampled && !await this.#sample(rows, index, order, hidden)) return;
    index.sampled = true;
    const entries = await scan(rows, index.space, query, (position) => {
      const key = position.slice(decodeKey(position)[1]);
      return hidden(key) ? undefined : key;
    });
    const texts = await this.get(rows, entries.map(({ key }) => key));
    const found = entries.map((entry, at) => ({ ...entry, text: texts[at] ?? "" }));
    const fits = ({ position, key, text }: Found) =>
      this.#schema.storedPositionOf(order, key, text) === position;
    return found.every(fits) ? found : undefined;
  }

  /** Goes through all rows, where there is no index and none can be built. */
  async #search(rows: DataRows, query: Query, hidden: (key: string) => boolean): Promise<Found[]> {
    const schema = this.#schema;
    let found: Found[] = [];
    for (let rest: Query = { order: 0, from: "", to: END, limit: SEARCH_ROWS };;) {
      const page = (await this.list(rows, rest, hidden))!;
      for (const { key, text } of page) {
        const position = schema.positionOf(query.order, key, schema.valueOf(key, text));
        if (position && position >= query.from && position < query.to) {
          found.push({ position, key, text });
        }
      }
      found = firstOf(found, query);
      if (page.length < SEARCH_ROWS) return found;
      rest = after(rest, page.at(-1)!.position);
    }
  }

  /** A list shows entries that are wrong, but not those that are missing from its range. */
  async #sample(
    rows: DataRows,
    index: StoredIndex,
    order: number,
    hidden: (key: string) => boolean,
  ): Promise<boolean> {
    const ends = await Promise.all(
      [false, true].map((reverse) =>
        this.list(rows, { order: 0, from: "", to: END, reverse, limit: SAMPLE }, hidden)
      ),
    );
    const positions = ends.flatMap((found) => found!)
      .flatMap(({ key, text }) => this.#schema.storedPositionOf(order, key, text) ?? []);
    return !(await rows.get(positions.map((position) => index.space + position))).includes(
      undefined,
    );
  }
}

/** The first rows of a space in a range, of those for whose position `keyOf` gives a key. */
async function scan(
  rows: DataRows,
  space: string,
  query: Query,
  keyOf: (position: string) => string | undefined,
): Promise<Found[]> {
  const found: Found[] = [];
  for (let rest = query; rest.from < rest.to;) {
    const { from, to, reverse, limit } = rest;
    const page = await rows.range({ from: space + from, to: space + to, reverse, limit });
    let position = "";
    for (const [stored, text] of page) {
      const key = keyOf(position = stored.slice(space.length));
      if (key && found.push({ position, key, text }) === query.limit) return found;
    }
    if (page.length < limit) break;
    rest = { ...after(rest, position), limit: Math.min(limit * 2, MAX_LIMIT) };
  }
  return found;
}
