// A copy is made row by row, since `node:sqlite`'s own backup starts again after each commit of
// another connection, and `VACUUM INTO` holds up the thread until it is done.
import { expect } from "../../core/base/options.ts";
import { randomId } from "../../core/base/random_id.ts";
import { messageOf } from "../../core/base/result.ts";
import { quoted } from "../../core/data/sql_spelling.ts";
import { builtin, connect, type Database, lockedHere } from "./sqlite_file.ts";
import { frozen, nextTurn, type SqliteSource } from "./sqlite_snapshot.ts";

/** The actors have a turn after about this many bytes. */
const STEP_BYTES = 500_000;
const MAX_STEP_ROWS = 1_000;

/** The tables that are copied in steps, and their primary keys. */
const KEYS = new Map([["greenroom_rows", ["actor", "key"]], ["greenroom_wakes", ["actor"]]]);

interface Files {
  existsSync(path: string): boolean;
  realpathSync(path: string): string;
  statSync(path: string): { mode: number };
  openSync(path: string, flags: string, mode: number): number;
  closeSync(file: number): void;
  renameSync(from: string, to: string): void;
  rmSync(path: string, options: object): void;
  promises: {
    open(path: string, flags: string): Promise<{ sync(): Promise<void>; close(): Promise<void> }>;
  };
}

async function copyInSteps(database: Database, table: string, key: string[]): Promise<void> {
  const [columns, places] = [`(${key})`, `(${key.map(() => "?")})`];
  const size = table === "greenroom_rows" ? "length(value) + 50" : "50";
  const rest = `FROM main.${table} WHERE ${columns} > ${places}`;
  const ahead = database.prepare(
    `SELECT ${key}, ${size} AS size ${rest} ORDER BY ${key} LIMIT (? + 0)`,
  );
  const copy = database.prepare(
    `INSERT INTO copy.${table} SELECT * ${rest} AND ${columns} <= ${places}`,
  );
  for (let [after, limit] = [key.map(() => ""), 1];; await nextTurn()) {
    const rows = ahead.all(...after, limit);
    if (!rows.length) return;
    const last = key.map((column) => rows.at(-1)![column] as string);
    copy.all(...after, ...last);
    const bytes = rows.reduce((sum, row) => sum + Number(row.size), 0);
    limit = Math.min(Math.ceil(rows.length * STEP_BYTES / bytes), 4 * limit, MAX_STEP_ROWS);
    after = last;
  }
}

/** A file that also has the application's own tables, which may be of any kind, is left to SQLite. */
async function copyTo(source: SqliteSource, path: string): Promise<void> {
  let objects: Record<string, unknown>[] = [];
  let inOneStep = false;
  const { database, close } = frozen(source, (database) => {
    objects = database.prepare(
      "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL ORDER BY rowid",
    ).all();
    inOneStep = objects.some(({ tbl_name }) => !/^greenroom_/.test(tbl_name as string));
    if (inOneStep) return void database.prepare("VACUUM INTO ?").all(path);
    const copy = connect(path);
    try {
      copy.exec(`PRAGMA synchronous = OFF; ${objects.map(({ sql }) => sql).join(";")}`);
    } finally {
      copy.close();
    }
    database.prepare("ATTACH ? AS copy").all(path);
    database.exec("PRAGMA copy.synchronous = OFF; PRAGMA copy.journal_mode = MEMORY");
  });
  try {
    for (const { type, name } of inOneStep ? [] : objects) {
      const key = KEYS.get(name as string);
      if (key) await copyInSteps(database, name as string, key);
      else if (type === "table") {
        const table = quoted(name as string);
        database.exec(`INSERT INTO copy.${table} SELECT * FROM main.${table}`);
      }
    }
    database.exec("COMMIT");
  } finally {
    close();
  }
}

function expectFree(files: Files, { path }: SqliteSource, target: string): void {
  const real = files.existsSync(target) ? files.realpathSync(target) : undefined;
  if (path && real && (real === path || /^-(wal|shm|lock)$/.test(real.replace(path, "")))) {
    throw new Error("That is the store's own file.");
  }
  // SQLite would apply that log to the new file.
  if (
    lockedHere().has(real!) ||
    ["wal", "journal"].some((log) => files.existsSync(`${real ?? target}-${log}`))
  ) {
    throw new Error(
      "A database of that name is open, or has left its log there. Choose another name.",
    );
  }
}

async function sync(files: Files, path: string, flags: string): Promise<void> {
  const file = await files.promises.open(path, flags);
  await file.sync().finally(() => file.close());
}

export async function backUp(source: SqliteSource, target: string): Promise<void> {
  expect(target && typeof target === "string", "target", "the name of a file", target);
  const files = builtin<Files>("node:fs");
  const paths = builtin<Record<"resolve" | "dirname", (path: string) => string>>("node:path");
  const whole = paths.resolve(target);
  const partial = `${whole}.${randomId()}.partial`;
  try {
    expectFree(files, source, whole);
    const mode = source.path ? files.statSync(source.path).mode & 0o666 : 0o600;
    files.closeSync(files.openSync(partial, "wx", mode));
    await copyTo(source, partial);
    await sync(files, partial, "r+");
    expectFree(files, source, whole);
    files.renameSync(partial, whole);
    // Windows cannot open a folder.
    await sync(files, paths.dirname(whole), "r").catch(() => {});
  } catch (cause) {
    if (files.existsSync(partial)) files.rmSync(partial, { force: true });
    throw new Error(`Cannot back up to "${target}". ${messageOf(cause)}`, { cause });
  }
}
