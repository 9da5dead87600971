import { messageOf } from "../../core/result.ts";

const FORMAT = 1;

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS greenroom_store (format INTEGER NOT NULL, epoch INTEGER NOT NULL);
  INSERT INTO greenroom_store SELECT ${FORMAT}, 0 WHERE NOT EXISTS (SELECT 1 FROM greenroom_store);`;

const TABLES = `
  CREATE TABLE IF NOT EXISTS greenroom_rows (actor TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (actor, key)) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS greenroom_wakes (actor TEXT PRIMARY KEY, time REAL NOT NULL) WITHOUT ROWID;
  CREATE INDEX IF NOT EXISTS greenroom_wakes_by_time ON greenroom_wakes (time);`;

interface Statement {
  run(...values: (string | number)[]): unknown;
  all(...values: (string | number)[]): Record<string, unknown>[];
}

interface Database {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
}

export interface SqliteFile {
  /** A prepared statement, made once for each text. */
  query(sql: string): Statement;
  transaction<T>(action: () => T): T;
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
  const statements = new Map<string, Statement>();
  const query = (sql: string) =>
    statements.get(sql) ?? statements.set(sql, database.prepare(sql)).get(sql)!;
  function transaction<T>(action: () => T): T {
    query("BEGIN IMMEDIATE").run();
    try {
      const result = action();
      query("COMMIT").run();
      return result;
    } catch (error) {
      try {
        query("ROLLBACK").run();
      } catch {
        // After some errors, a full disk among them, SQLite has rolled back by itself.
      }
      throw error;
    }
  }
  database.exec("PRAGMA busy_timeout = 2000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  transaction(() => {
    database.exec(SCHEMA);
    const { format } = query("SELECT format FROM greenroom_store").all()[0]!;
    if (format !== FORMAT) {
      throw new Error(`It has format ${format}, and this Greenroom reads ${FORMAT}.`);
    }
    database.exec(TABLES);
  });
  return {
    query,
    transaction,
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
