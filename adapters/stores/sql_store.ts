import { META } from "../../core/durable/commit/rows.ts";
import type { ActorChange, ActorStore } from "../../core/durable/commit/store.ts";

const FORMAT = 1;

/** Durable Objects take 100 values in a statement. */
const ROWS_AT_ONCE = 32;

/** Well within the 2 MB that they take in a value. */
const KEY_LIST_CHARACTERS = 100_000;

const TABLES = [
  "CREATE TABLE IF NOT EXISTS greenroom_rows (actor TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (actor, key)) WITHOUT ROWID",
  "CREATE TABLE IF NOT EXISTS greenroom_wakes (actor TEXT PRIMARY KEY, time REAL NOT NULL) WITHOUT ROWID",
  "CREATE INDEX IF NOT EXISTS greenroom_wakes_by_time ON greenroom_wakes (time)",
];

/**
 * For a database of many actors, so that listing passes over no other rows. SQLite keeps it up to
 * date under a release that does not know it. With `=` for `IS`, a statement that binds a key might
 * be prepared anew for each value, to see whether the index applies.
 */
export const INDEX_ACTORS: Statement = [
  `CREATE INDEX IF NOT EXISTS greenroom_actors ON greenroom_rows (actor) WHERE key IS '${META}'`,
];

/** No UTF-8 text has the byte FF, so the bound lies just beyond all that start with the value. */
const LIST =
  `SELECT actor FROM greenroom_rows WHERE key IS '${META}' AND actor >= ? AND actor < (? || x'ff') ORDER BY actor LIMIT (? + 0)`;

const IS_CURRENT = "(SELECT epoch FROM greenroom_store) = ?";

export type Statement = readonly [sql: string, ...values: (string | number)[]];

export type SqlRow = Record<string, unknown>;

/** Runs statements as one transaction on a SQLite database, and gives the rows of each. */
export type Transact = (statements: readonly Statement[]) => SqlRow[][] | Promise<SqlRow[][]>;

/** The first transaction on a database. Give its result to `layOut`. */
export const ASK_FORMAT: readonly Statement[] = [
  ["CREATE TABLE IF NOT EXISTS greenroom_store (format INTEGER NOT NULL, epoch INTEGER NOT NULL)"],
  [`INSERT INTO greenroom_store SELECT ${FORMAT}, 0 WHERE NOT EXISTS (SELECT 1 FROM greenroom_store)`],
  ["SELECT format FROM greenroom_store"],
];

/** The statements that make the other tables. Throws if the database has another format. */
export function layOut(answers: SqlRow[][]): Statement[] {
  const { format } = answers.at(-1)![0]!;
  if (Number(format) !== FORMAT) {
    throw new Error(`It has format ${format}, and this Greenroom reads ${FORMAT}.`);
  }
  return TABLES.map((sql) => [sql]);
}

const DELETE_ROW = `DELETE FROM greenroom_rows WHERE actor = ? AND key = ? AND ${IS_CURRENT}`;
const AMONG_KEYS = "actor = ? AND key IN (SELECT value FROM json_each(?))";
const DELETE_ROWS = `DELETE FROM greenroom_rows WHERE ${AMONG_KEYS} AND ${IS_CURRENT}`;
const DELETE_WAKE = `DELETE FROM greenroom_wakes WHERE actor = ? AND ${IS_CURRENT}`;
const PUT_WAKE =
  `INSERT INTO greenroom_wakes SELECT ?, ? WHERE ${IS_CURRENT} ON CONFLICT DO UPDATE SET time = excluded.time`;

const READ_ROW = "SELECT key, value FROM greenroom_rows WHERE actor = ? AND key = ?";
const READ_ROWS = `SELECT key, value FROM greenroom_rows WHERE ${AMONG_KEYS}`;

/** By `keysOnly`, then by `reverse`. */
const READ_RANGE = ["value", "'' AS value"].map((value) =>
  ["ASC", "DESC"].map((order) =>
    `SELECT key, ${value} FROM greenroom_rows WHERE actor = ? AND key >= ? AND key < ? ORDER BY key ${order} LIMIT (? + 0)`
  )
);

/** The keys as JSON arrays, each of which a statement takes as one value. */
function keyLists(keys: readonly string[]): string[] {
  const lists: string[][] = [];
  let room = 0;
  for (const key of keys) {
    if (room <= 0) {
      lists.push([]);
      room = KEY_LIST_CHARACTERS;
    }
    lists.at(-1)!.push(key);
    room -= key.length + 3;
  }
  return lists.map((list) => JSON.stringify(list));
}

/**
 * Under another epoch its first value is NULL, so it fails. The usual commit is then one statement,
 * with no transaction around it, and no `RETURNING`, for which SQLite would make a table each time.
 */
function putRows(count: number): string {
  const first = "(?, ?, (SELECT ? FROM greenroom_store WHERE epoch = ?))";
  return `INSERT INTO greenroom_rows VALUES ${first}${
    ", (?, ?, ?)".repeat(count - 1)
  } ON CONFLICT DO UPDATE SET value = excluded.value`;
}

/**
 * `checked` is set if the statements fail under another epoch; if not, they do nothing then. `puts`
 * keeps the texts of `putRows`, since a driver finds a statement faster by a string that it has seen.
 */
function writesOf(changes: readonly ActorChange[], epoch: number, puts: string[]) {
  const writes: Statement[] = [];
  let checked = false;
  let values: (string | number)[] = [];
  let count = 0;
  function put() {
    writes.push([puts[count] ??= putRows(count), ...values]);
    checked = true;
    values = [];
    count = 0;
  }
  for (const { actor, rows, wakeAt, sameWakeAt } of changes) {
    const deleted: string[] = [];
    for (const [key, text] of rows) {
      if (text === null) {
        deleted.push(key);
        continue;
      }
      values.push(actor, key, text);
      if (++count === 1) values.push(epoch);
      else if (count === ROWS_AT_ONCE) put();
    }
    if (count) put();
    if (deleted.length === 1) writes.push([DELETE_ROW, actor, deleted[0]!, epoch]);
    else for (const list of keyLists(deleted)) writes.push([DELETE_ROWS, actor, list, epoch]);
    if (sameWakeAt) continue;
    writes.push(
      wakeAt === undefined ? [DELETE_WAKE, actor, epoch] : [PUT_WAKE, actor, wakeAt, epoch],
    );
  }
  return { writes, checked };
}

/** A store on any SQLite database that has been laid out. Every commit can safely be made twice. */
export function sqlStore(transact: Transact): Omit<ActorStore, "close"> {
  const puts: string[] = [];
  const isCurrent = async (epoch: number, writes: Statement[]) =>
    (await transact([[`SELECT 1 WHERE ${IS_CURRENT}`, epoch], ...writes]))[0]!.length > 0;
  return {
    async claim() {
      const [rows] = await transact([[
        "UPDATE greenroom_store SET epoch = epoch + 1 RETURNING epoch",
      ]]);
      return Number(rows![0]!.epoch);
    },
    async read(actor) {
      const [rows] = await transact([[
        "SELECT key, value FROM greenroom_rows WHERE actor = ? UNION ALL SELECT NULL, time FROM greenroom_wakes WHERE actor = ?",
        actor,
        actor,
      ]]);
      const found = new Map(rows!.map(({ key, value }) => [key, value]));
      const wakeAt = found.has(null) ? Number(found.get(null)) : undefined;
      found.delete(null);
      return { rows: found as Map<string, string>, wakeAt };
    },
    async commit(epoch, changes) {
      const { writes, checked } = writesOf(changes, epoch, puts);
      if (!checked) return await isCurrent(epoch, writes);
      try {
        await transact(writes);
        return true;
      } catch (error) {
        if (await isCurrent(epoch, []).catch(() => true)) throw error;
        return false;
      }
    },
    async due(after, until) {
      const [rows] = await transact([[
        "SELECT actor, time FROM greenroom_wakes WHERE time > ? AND time <= ? UNION ALL SELECT NULL, min(time) FROM greenroom_wakes WHERE time > ?",
        after,
        until,
        until,
      ]]);
      const next = rows!.find(({ actor }) => actor === null)!.time;
      return {
        actors: rows!.flatMap(({ actor }) => actor as string | null ?? []),
        next: next === null ? undefined : Number(next),
      };
    },
    async list(first, last, limit) {
      const [rows] = await transact([[LIST, first, last, limit]]);
      return rows!.map(({ actor }) => actor as string);
    },
    async readRange(id, { from, to, reverse, limit, keysOnly }) {
      const [rows] = await transact([[READ_RANGE[+!!keysOnly]![+!!reverse]!, id, from, to, limit]]);
      return rows!.map(({ key, value }) => [key as string, value as string]);
    },
    async readKeys(id, keys) {
      const statements: Statement[] = keys.length === 1
        ? [[READ_ROW, id, keys[0]!]]
        : keyLists(keys).map((list) => [READ_ROWS, id, list]);
      const found = new Map<unknown, unknown>();
      for (const statement of statements) {
        for (const { key, value } of (await transact([statement]))[0]!) found.set(key, value);
      }
      return keys.map((key) => found.get(key) as string | undefined);
    },
  };
}

/** The same, for a database that is laid out by its first claim. */
export function selfMadeSqlStore(transact: Transact): ActorStore {
  const store = sqlStore(transact);
  return {
    ...store,
    async claim() {
      await transact(layOut(await transact(ASK_FORMAT)));
      return await store.claim();
    },
    close() {},
  };
}
