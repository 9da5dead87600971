import { INTERNALS } from "../base/internals.ts";
import type { Reads } from "../data/reads.ts";
import { decodeKey } from "./key.ts";
import { type Found, getIn, listIn, StaleIndex } from "./layers.ts";
import { cursorAt, type Query, toQuery } from "./query.ts";
import type { Rows, Table } from "./table.ts";
import type { Collection, CollectionKey } from "./types.ts";

async function find(table: Table, rows: Rows, query: Query, reads: Reads | undefined) {
  const { marks } = table;
  const { order, limit } = query;
  for (;;) {
    let record = reads?.begin();
    try {
      for (let building; (building = rows.whenReady?.(order));) {
        await building;
        // It shows the rows as they are after the wait.
        record?.([]);
        record = reads?.begin();
      }
      // One more, to know whether this page is the last.
      const page: Found[] = await listIn(rows.layers(), { ...query, limit: limit + 1 });
      const [next] = page.splice(limit);
      record?.(marks.ofList(query, page, next));
      return { page, more: !!next };
    } catch (error) {
      const again = error instanceof StaleIndex;
      record?.(again ? [] : marks.ofAll());
      if (!again) throw error;
    }
  }
}

interface Inserting {
  [INTERNALS](key: CollectionKey, value: unknown): void;
}

/**
 * A `put` that saves its commit a read. It is for a collection's only writer, which has all the keys
 * in memory: if there is such a row after all, the count and the indexes go wrong.
 */
export function insert<Value>(rows: Collection<Value>, key: CollectionKey, value: Value): void {
  (rows as unknown as Inserting)[INTERNALS](key, value);
}

/** What a handler gets. Its functions are closures, so that they can be passed around. */
export function viewOf(table: Table, rows: Rows, reads?: Reads): Collection<unknown> & Inserting {
  const { schema, marks } = table;
  return {
    put: (key, value) => rows.write(schema.put(key, value)),
    [INTERNALS]: (key, value) => rows.write({ ...schema.put(key, value), isNew: true }),
    delete: (key) => rows.write(schema.delete(key)),
    clear: () => rows.clear(),
    append(value) {
      const key = table.nextKey();
      const write = schema.put(key, value);
      // It counts on there being no such row.
      reads?.add([marks.ofRow(write.key)]);
      rows.write(write);
      return key;
    },
    async get(given) {
      const key = schema.keyOf(given);
      reads?.add(marks.ofGet(key));
      const [text] = await getIn(rows.layers(), [key]);
      return text && schema.valueOf(key, text);
    },
    async count() {
      reads?.add(marks.ofCount());
      return await rows.count();
    },
    async list(options) {
      const query = toQuery(schema, options);
      const { page, more } = await find(table, rows, query, reads);
      return {
        items: page.map(({ key, text }) => ({
          key: decodeKey(key)[0],
          value: schema.valueOf(key, text),
        })),
        cursor: more ? cursorAt(schema, query, page.at(-1)!.position) : undefined,
      };
    },
  };
}

export function readOnlyViewOf(table: Table, reads: Reads): Collection<unknown> {
  function refuse(): never {
    throw new Error(`Cannot change ${table.schema.path} in a handler that only reads.`);
  }
  return {
    ...viewOf(table, table, reads),
    put: refuse,
    append: refuse,
    delete: refuse,
    clear: refuse,
  };
}
