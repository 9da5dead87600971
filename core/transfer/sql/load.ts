import { quoted } from "../../data/sql_spelling.ts";
import { type RunSql, type SqlDatum, sqlDriver } from "../../data/stored_sql.ts";
import type { SqlEntry, TableEntry } from "./entries.ts";
import { spelling } from "./cells.ts";

/** Within the 100 values and 100 kB that a statement may have on Cloudflare. */
const [MAX_VALUES, MAX_CHARACTERS] = [100, 50_000];

/** Whether it reaches nothing but the actor's own tables. */
export function isOwnSql(entry: SqlEntry): boolean {
  const { isOwn, isDefinition } = sqlDriver();
  if ("create" in entry) return isDefinition(entry.create);
  return isOwn("table" in entry ? entry.table : entry.sequence);
}

async function insert(
  run: RunSql,
  { table, columns, values: rows, shadow }: TableEntry,
): Promise<void> {
  // A new table of FTS5 has some rows of its own.
  const start = `${shadow ? "REPLACE" : "INSERT"} INTO ${quoted(table)} (${
    columns.map(quoted)
  }) VALUES `;
  let text = "";
  let values: SqlDatum[] = [];
  for (const row of rows) {
    const own: SqlDatum[] = [];
    const tuple = `(${row.map((cell) => spelling(cell, own))})`;
    if (text && (values.length + own.length > MAX_VALUES || text.length > MAX_CHARACTERS)) {
      await run(start + text, ...values);
      [text, values] = ["", []];
    }
    text += (text && ",") + tuple;
    values.push(...own);
  }
  if (text) await run(start + text, ...values);
}

export async function loadSql(run: RunSql, entry: SqlEntry): Promise<void> {
  if ("create" in entry) return void await run(entry.create);
  if ("table" in entry) return await insert(run, entry);
  const values: SqlDatum[] = [entry.sequence];
  await run("DELETE FROM sqlite_sequence WHERE name = ?", entry.sequence);
  await run(`INSERT INTO sqlite_sequence VALUES (?, ${spelling(entry.value, values)})`, ...values);
}
