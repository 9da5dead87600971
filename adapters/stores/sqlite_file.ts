import { messageOf } from "../../core/base/result.ts";
import { awakeFolder, keptCopy } from "./sql_folder.ts";
import { ASK_FORMAT, INDEX_ACTORS, layOut, type SqlRow, type Statement } from "./sql_store.ts";

interface Prepared {
  all(...values: (string | number)[]): SqlRow[];
}

export interface Database {
  exec(sql: string): void;
  prepare(sql: string): Prepared;
  close(): void;
}

interface Files {
  realpathSync(path: string): string;
  statSync(path: string): { nlink: number };
  existsSync(path: string): boolean;
  rmSync(path: string, options: object): void;
}

export interface SqliteFile {
  transact(statements: readonly Statement[]): SqlRow[][];
  /** With no links in it. Unset for a database in memory. */
  readonly path: string | undefined;
  /** See `sql_folder.ts`. Unset for a database in memory. */
  readonly sqlFolder: string | undefined;
  /** Removes the copy of an actor's SQL database, if one is kept. */
  dropCopy(actor: string): void;
  close(): void;
}

/** Not an import, which would fail with no explanation on an older Node, and trouble bundlers. */
export function builtin<Module>(name: string): Module {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  const module = process?.getBuiltinModule?.(name);
  if (!module) {
    throw new Error("sqliteStore needs node:sqlite, which Deno, Bun and Node 22.13 or later have.");
  }
  return module as Module;
}

export function connect(path: string): Database {
  const sqlite = builtin<{ DatabaseSync: new (path: string) => Database }>("node:sqlite");
  return new sqlite.DatabaseSync(path);
}

/** The files that this process has locked. Global, since hot reload may run this module again too. */
export function lockedHere(): Set<string> {
  const global = globalThis as Record<symbol, Set<string> | undefined>;
  return global[Symbol.for("greenroom.sqlite")] ??= new Set();
}

/** A connection that has the file to itself. */
function takeOver(path: string, pragma: string): Database {
  const database = connect(path);
  try {
    database.exec(`PRAGMA ${pragma}; BEGIN EXCLUSIVE`);
    return database;
  } catch (cause) {
    database.close();
    if (!/locked|busy/i.test(messageOf(cause))) throw cause;
    throw new Error("Another process or store has it open. Stop that one first.", { cause });
  }
}

/** Unset for a database in memory. */
function realPathOf(database: Database): string | undefined {
  const { file } = database.prepare("PRAGMA database_list").all()[0]!;
  return file ? builtin<Files>("node:fs").realpathSync(file as string) : undefined;
}

function remove(path: string): void {
  builtin<Files>("node:fs").rmSync(path, { recursive: true, force: true });
}

/**
 * Takes a lock that the system releases however the process ends, and returns its undoing. It is on
 * a file of its own, beside the real one whatever links lead there, so that backup tools can still
 * read that.
 */
function lock(path: string | undefined): () => void {
  if (!path) return () => {};
  const files = builtin<Files>("node:fs");
  if (lockedHere().has(path)) {
    throw new Error(
      "Another store in this process has it open. If hot reload runs this module again, keep the host on globalThis, and await its close() before making the next.",
    );
  }
  // A hard link has a lock file of its own. But whoever has the file open, under any name, holds a
  // shared lock on it, which a moment of exclusive use runs into.
  if (files.statSync(path).nlink > 1) takeOver(path, "locking_mode = EXCLUSIVE").close();
  const holder = takeOver(`${path}-lock`, "journal_mode = MEMORY");
  lockedHere().add(path);
  return () => {
    lockedHere().delete(path);
    holder.close();
  };
}

function prepare(database: Database, path: string | undefined, unlock: () => void): SqliteFile {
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
  // On macOS a plain fsync leaves the data in the drive's cache. Elsewhere `fullfsync` does nothing.
  database.exec(
    "PRAGMA busy_timeout = 2000; PRAGMA fullfsync = ON; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
  );
  transact([...layOut(transact(ASK_FORMAT)), INDEX_ACTORS]);
  const sqlFolder = path && `${path}-sql`;
  if (sqlFolder && builtin<Files>("node:fs").existsSync(sqlFolder)) remove(awakeFolder(sqlFolder));
  return {
    transact,
    path,
    sqlFolder,
    dropCopy(actor) {
      const copy = sqlFolder && keptCopy(sqlFolder, actor);
      if (copy && builtin<Files>("node:fs").existsSync(copy)) remove(copy);
    },
    close() {
      database.close();
      unlock();
    },
  };
}

export function openSqlite(path: string): SqliteFile {
  let unlock: (() => void) | undefined;
  let database: Database | undefined;
  try {
    database = connect(path);
    const real = realPathOf(database);
    return prepare(database, real, unlock = lock(real));
  } catch (cause) {
    database?.close();
    unlock?.();
    throw new Error(`Cannot open "${path}". ${messageOf(cause)}`, { cause });
  }
}
