/** A string, a finite number, or an array of keys. Numbers come first, then strings, then arrays. */
export type CollectionKey = string | number | readonly CollectionKey[];

/** A row's key in an index, or `null` or `undefined` to leave it out. It depends on its arguments alone. */
export type IndexFunction<Value, Key> = (
  value: Value,
  key: Key,
) => CollectionKey | null | undefined;

/** What `collection` takes. */
export interface CollectionOptions<Value, Key = CollectionKey> {
  /**
   * Other orders in which to list the rows. An index is built again when the text of its function
   * changes or, if it is given as `{ key, version }`, when that version does.
   */
  indexes?: Record<
    string,
    IndexFunction<Value, Key> | { key: IndexFunction<Value, Key>; version: number }
  >;
  /** The version of the values' shape, from 1, which is the default. */
  version?: number;
  /** Turns a value that an older version stored into this version's, each time that it is read. */
  migrate?(value: unknown, fromVersion: number): Value;
}

/** What `list` takes. With `index`, the keys here are that index's. The conditions all apply. */
export interface PageOptions {
  /** The index by which to order the rows. Those with the same key there are in the order of their own. */
  index?: string | undefined;
  /** Only this key. */
  equals?: CollectionKey;
  /** Only strings that start with this string, or arrays whose first parts are this array's. */
  prefix?: string | readonly CollectionKey[] | undefined;
  /** The lowest key, also with `reverse`. */
  from?: CollectionKey | undefined;
  /** The keys are below this, also with `reverse`. */
  to?: CollectionKey | undefined;
  /** From the highest key down. */
  reverse?: boolean | undefined;
  /** How many rows at most, from 1 to 1,000. Default 100. */
  limit?: number | undefined;
  /** Goes on after the page that gave this. */
  cursor?: string | null | undefined;
}

/** What `list` gives. */
export interface RowPage<Value, Key = CollectionKey> {
  /** The rows, each with its own key, also when they are listed by an index. */
  items: { key: Key; value: Value }[];
  /** For the next page; `undefined` at the end. */
  cursor: string | undefined;
}

/** Rows in key order. A read gives copies, of the rows as they were when it was called. */
export interface Collection<Value, Key = CollectionKey> {
  /** Adds or replaces a row. */
  put(key: Key, value: Value): void;
  /** Adds a row under the next whole number above every one that has been a key, and returns that. */
  append(value: number extends Key ? Value : never): number;
  /** Removes the row, if there is one. */
  delete(key: Key): void;
  /** Removes all rows. */
  clear(): void;
  /** The row's value, or `undefined`. */
  get(key: Key): Promise<Value | undefined>;
  /** The number of rows. */
  count(): Promise<number>;
  /** One page of rows. */
  list(options?: PageOptions): Promise<RowPage<Value, Key>>;
}
