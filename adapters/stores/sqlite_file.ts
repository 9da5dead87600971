import { messageOf } from "../../core/base/result.ts";
import { ASK_FORMAT, layOut, type SqlRow, type Statement } from "./sql_store.ts";

interface Prepared {
  all(...values: (string | number)[]): SqlRow[];
}

interface Database {
  exec(sql: string): void;
  prepare(sql: string): Prepared;
  close(): void;
}

export interface SqliteFile {
  transact(statements: readonly Statement[]): SqlRow[][];
  close(): void;
}

/** Not an import, which would fail with no explanation on an older Node, and trouble bundlers. */
function connect(path: string): Database {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  const sqlite = process?.getBuiltinModule?.("node:sqlite") as {
    DatabaseSync: new (path: string) => Database;
  } | undefined;
  if (!sqlite) {
    throw new Error("sqliteStore needs node:sqlite, which Deno, Bun and Node 22.13 or later have.");
  }
  return new sqlite.DatabaseSync(path);
}

/**
 * Takes a lock that the system releases however the process ends. It is on a file of its own, so
 * that backup tools can still read the real one.
 */
function lock(path: string): Database | undefined {
  if (path === ":memory:") return;
  const holder = connect(`${path}-lock`);
  try {
    holder.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return holder;
  } catch (cause) {
    holder.close();
    if (!/locked|busy/i.test(messageOf(cause))) throw cause;
    throw new Error("Another process or store has it open. Stop that one first.", { cause });
  }
}

function prepare(database: Database, holder: Database | undefined): SqliteFile {
  const prepared = new Map<string, Prepared>();
  const run = ([sql, ...values]: Statement) =>
    (prepared.get(sql) ?? prepared.set(sql, database.prepare(sql)).get(sql)!).all(...values);
  function transact(statements: readonly Statement[]): SqlRow[][] {
    if (statements.length === 1) return statements.map(run);
    run(["BEGIN IMMEDIATE"]);
    try {
      const results = statements.map(run);
      run(["COMMIT"]);
      return results;
    } catch (error) {
      try {
        run(["ROLLBACK"]);
      } catch {
        // After some errors, a full disk among them, SQLite has rolled back by itself.
      }
      throw error;
    }
  }
  database.exec("PRAGMA busy_timeout = 2000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  transact(layOut(transact(ASK_FORMAT)));
  return {
    transact,
    close() {
      database.close();
      holder?.close();
    },
  };
}

export function openSqlite(path: string): SqliteFile {
  let holder: Database | undefined;
  let database: Database | undefined;
  try {
    holder = lock(path);
    return prepare(database = connect(path), holder);
  } catch (cause) {
    database?.close();
    holder?.close();
    throw new Error(`Cannot open "${path}". ${messageOf(cause)}`, { cause });
  }
}
