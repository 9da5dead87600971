// A database as definitions and rows, since a server stores its pages and the engines their tables.
import { quoted } from "../../data/sql_spelling.ts";
import type { RunSql } from "../../data/stored_sql.ts";
import type { SqlEntry, TableEntry } from "./entries.ts";
import { type Cell, cellOf, selecting } from "./cells.ts";
import { type SchemaObject, schemaOf, type Table, tableOf, tablePage } from "./tables.ts";

const ROWS_AT_ONCE = 1_000;

/** The option `content=''`, of a table that has an index and not the text that it was made from. */
const CONTENTLESS = /[(,]\s*content\s*=\s*(''|""|``|\[\])\s*[,)]/i;

async function* rowsOf(run: RunSql, table: Table, shadow?: true): AsyncGenerator<TableEntry> {
  const columns = table.rowid ? [table.rowid, ...table.columns] : table.columns;
  let after: Cell[] | undefined;
  do {
    const { rows, next } = await tablePage(run, table, columns, after, ROWS_AT_ONCE);
    if (rows.length) yield { table: table.name, columns, values: rows, shadow };
    after = next;
  } while (after);
}

function isContentless({ kind, sql }: SchemaObject): boolean {
  return kind === "search" && CONTENTLESS.test(sql.replace(/--[^\n]*|\/\*[^]*?\*\//g, " "));
}

/** Cloudflare lets nobody write FTS5's own tables, so wherever the text is there, it is indexed again. */
async function* searchOf(
  run: RunSql,
  search: SchemaObject,
  schema: SchemaObject[],
): AsyncGenerator<TableEntry> {
  const { name } = search;
  const shadows = schema.filter((other) =>
    other.kind === "shadow" && other.name.replace(/_[a-z]+$/, "") === name
  );
  if (isContentless(search)) {
    for (const shadow of shadows) yield* rowsOf(run, await tableOf(run, shadow.name), true);
    return;
  }
  const options = await run(
    `SELECT k, ${selecting("v")} FROM ${quoted(`${name}_config`)} WHERE k <> 'version'`,
  );
  const values = options.map(([option, kind, value]) => [option as string, cellOf(kind!, value!)]);
  if (values.length) yield { table: name, columns: [name, "rank"], values };
  // A table with external content gives all the rows of that, also those that were never indexed.
  const sizes = shadows.find((shadow) => shadow.name === `${name}_docsize`);
  const filter = sizes &&
    `EXISTS (SELECT 1 FROM ${quoted(sizes.name)} WHERE id = ${quoted(name)}.rowid)`;
  yield* rowsOf(run, { ...await tableOf(run, name), filter });
}

/** Tables, rows, and only then indexes, views and triggers, so that none fires a second time. */
export async function* dumpSql(run: RunSql): AsyncGenerator<SqlEntry> {
  const schema = await schemaOf(run);
  // First the ledger of migrations, by which an engine's host knows that there are tables to drop.
  const tables = schema.filter(({ kind }) => kind !== "other" && kind !== "shadow")
    .sort((one, other) =>
      +other.name.startsWith("greenroom_") - +one.name.startsWith("greenroom_")
    );
  for (const { sql } of tables) yield { create: sql };
  for (const table of tables) {
    if (table.kind === "table") yield* rowsOf(run, await tableOf(run, table.name));
    else if (table.kind === "search") yield* searchOf(run, table, schema);
  }
  if ((await run("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'")).length) {
    for (
      const [name, kind, value] of await run(
        `SELECT name, ${selecting("seq")} FROM sqlite_sequence ORDER BY name`,
      )
    ) {
      if (tables.some((table) => table.name === name)) {
        yield { sequence: name as string, value: cellOf(kind!, value!) };
      }
    }
  }
  for (const { kind, sql } of schema) if (kind === "other") yield { create: sql };
}
