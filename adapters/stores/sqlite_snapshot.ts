import { randomId } from "../../core/base/random_id.ts";
import type { StoreSnapshot } from "../../core/durable/commit/store.ts";
import { sqlStore } from "./sql_store.ts";
import { builtin, connect, type Database, type SqliteFile } from "./sqlite_file.ts";

/** One step in the primary key for each id, however many rows it has. */
const IDS = `WITH RECURSIVE ids (id) AS (
  SELECT min(actor) FROM greenroom_rows WHERE actor > ?
  UNION ALL SELECT (SELECT min(actor) FROM greenroom_rows WHERE actor > id) FROM ids WHERE id NOT NULL LIMIT (? + 0)
) SELECT id FROM ids WHERE id NOT NULL`;

export type SqliteSource = Pick<SqliteFile, "path" | "transact">;

export interface Frozen {
  readonly database: Database;
  close(): void;
}

interface Files {
  statSync(path: string): unknown;
  rmSync(path: string, options: object): void;
}

/**
 * A second connection, in a transaction that sees what is committed now. In WAL mode that holds up no
 * writer, but the log grows until it ends. `prepare` comes before the transaction.
 */
export function frozen(source: SqliteSource, prepare?: (database: Database) => void): Frozen {
  const files = builtin<Files>("node:fs");
  const path = source.path ??
    `${builtin<{ tmpdir(): string }>("node:os").tmpdir()}/greenroom-${randomId()}`;
  let database: Database | undefined;
  function close() {
    database?.close();
    database = undefined;
    if (!source.path) files.rmSync(path, { force: true });
  }
  try {
    // A database in memory has no second connection. A file that is gone would be made anew.
    if (source.path) files.statSync(path);
    else source.transact([["VACUUM INTO ?", path]]);
    database = connect(path);
    database.exec("PRAGMA busy_timeout = 2000");
    prepare?.(database);
    database.exec("BEGIN");
    database.prepare("SELECT epoch FROM main.greenroom_store").all();
    return { database, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Resolves once the event loop has had a turn. SQLite is synchronous, and so gives it none. */
export function nextTurn(): Promise<void> {
  return new Promise(
    builtin<{ setImmediate(callback: () => void): void }>("node:timers").setImmediate,
  );
}

export function snapshotOf({ database, close }: Frozen): StoreSnapshot {
  const prepared = new Map<string, ReturnType<Database["prepare"]>>();
  let reads = 0;
  const { read, readRange } = sqlStore(async (statements) => {
    if (++reads % 16 === 0) await nextTurn();
    return statements.map(([sql, ...values]) =>
      (prepared.get(sql) ?? prepared.set(sql, database.prepare(sql)).get(sql)!).all(...values)
    );
  });
  return {
    read,
    readRange: readRange!,
    async ids(after, limit) {
      await nextTurn();
      return database.prepare(IDS).all(after, limit).map(({ id }) => id as string);
    },
    close,
  };
}
