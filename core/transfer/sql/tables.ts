// What a database holds, and its rows a page at a time.
import { quoted, SHADOW_TABLE } from "../../data/sql_spelling.ts";
import { type RunSql, type SqlDatum, sqlDriver } from "../../data/stored_sql.ts";
import { type Cell, cellOf, selecting, spelling } from "./cells.ts";

/** A result has at most 100 columns, and each of a table's takes two. */
const COLUMNS_AT_ONCE = 40;

/** A page ends with the row that takes it beyond this. */
const PAGE_BYTES = 250_000;

export interface SchemaObject {
  readonly name: string;
  /** A `search` is a table of FTS5, which keeps its index in `shadow` tables. A `vocabulary` has no rows. */
  readonly kind: "table" | "search" | "shadow" | "vocabulary" | "other";
  readonly sql: string;
}

export interface Table {
  readonly name: string;
  /** Those that can be written, and so not the generated ones. */
  readonly columns: string[];
  readonly generated: string[];
  /** A name for the rowid, unless it has none. */
  readonly rowid: string | undefined;
  /** What orders its rows. */
  readonly key: { readonly column: string; readonly collation: string }[];
  /** SQL that a row has to meet. */
  readonly filter?: string | undefined;
}

/** In the order of their making. */
export async function schemaOf(run: RunSql): Promise<SchemaObject[]> {
  const all = await run(
    "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL ORDER BY rowid",
  ) as string[][];
  const own = all.filter(([, name, table]) => [name!, table!].every(sqlDriver().isOwn));
  const virtual = new Set(
    own.flatMap(([, name, , sql]) => sql!.startsWith("CREATE VIRTUAL") ? name! : []),
  );
  const names = new Set(own.map(([, name]) => name));
  function kindOf(type: string, name: string, sql: string): SchemaObject["kind"] {
    if (type !== "table") return "other";
    if (virtual.has(name)) return names.has(`${name}_config`) ? "search" : "vocabulary";
    // FTS5 writes the names of its tables in single quotes, or in double ones after a renaming.
    return virtual.has(SHADOW_TABLE.exec(name)?.[1]!) && /^CREATE TABLE ['"]/.test(sql)
      ? "shadow"
      : "table";
  }
  return own.map(([type, name, , sql]) => ({
    name: name!,
    sql: sql!,
    kind: kindOf(type!, name!, sql!),
  }));
}

export async function tableOf(run: RunSql, name: string): Promise<Table> {
  const info = await run(`PRAGMA table_xinfo(${quoted(name)})`);
  const named = (...hidden: number[]) =>
    info.flatMap((row) => hidden.includes(row[6] as number) ? row[1] as string : []);
  const table = { name, columns: named(0), generated: named(2, 3) };
  const [, primary] =
    (await run(`PRAGMA index_list(${quoted(name)})`)).find((row) => row[3] === "pk") ?? [];
  const parts = primary ? await run(`PRAGMA index_xinfo(${quoted(primary as string)})`) : [];
  // The index of a table with a rowid ends with that, as the column -1.
  if (parts.length && parts.every((part) => part[1] !== -1)) {
    const key = parts.filter((part) => part[5]).map((part) => ({
      column: part[2] as string,
      collation: part[4] as string,
    }));
    return { ...table, rowid: undefined, key };
  }
  const taken = info.map((row) => (row[1] as string).toLowerCase());
  const rowid = ["rowid", "_rowid_", "oid"].find((name) => !taken.includes(name));
  if (!rowid) {
    throw new Error(
      `The table ${name} has columns named rowid, _rowid_ and oid, so its rows cannot be told apart.`,
    );
  }
  return { ...table, rowid, key: [{ column: rowid, collation: "BINARY" }] };
}

/** The text from FROM on, and its values. */
function rowsAfter({ name, key, filter, rowid }: Table, after: Cell[] | undefined, limit: number) {
  const values: SqlDatum[] = [];
  const collated = (text: string, at: number) =>
    rowid ? text : `${text} COLLATE ${quoted(key[at]!.collation)}`;
  const columns = key.map(({ column }) => quoted(column));
  const bound = after?.map((cell, at) => collated(spelling(cell, values), at));
  const conditions = [filter, bound && `(${columns}) > (${bound})`].filter(Boolean).join(" AND ");
  const order = columns.map(collated);
  const text = `FROM ${quoted(name)} WHERE ${conditions || 1} ORDER BY ${order} LIMIT ${limit}`;
  return { text, values };
}

export interface TablePage {
  readonly rows: Cell[][];
  /** The key of the last row, unless that is known to be the table's last. */
  readonly next: Cell[] | undefined;
}

/** At most `limit` rows, and fewer if they are large. */
export async function tablePage(
  run: RunSql,
  table: Table,
  columns: string[],
  after: Cell[] | undefined,
  limit: number,
): Promise<TablePage> {
  const all = [...new Set([...columns, ...table.key.map(({ column }) => column)])];
  async function select(count: number, resultsOf: (columns: string[]) => string) {
    const { text, values } = rowsAfter(table, after, count);
    const rows: SqlDatum[][] = [];
    for (let start = 0; start < all.length; start += COLUMNS_AT_ONCE) {
      const results = resultsOf(all.slice(start, start + COLUMNS_AT_ONCE).map(quoted));
      const found = await run(`SELECT ${results} ${text}`, ...values);
      found.forEach((row, at) => (rows[at] ??= []).push(...row));
    }
    return rows;
  }
  const sizes = await select(
    limit + 1,
    (columns) => columns.map((column) => `ifnull(length(CAST(${column} AS BLOB)), 0)`).join("+"),
  );
  let count = 0;
  for (let bytes = 0; count < Math.min(sizes.length, limit) && bytes < PAGE_BYTES; count++) {
    for (const size of sizes[count]!) bytes += size as number;
  }
  const found = count ? await select(count, (columns) => columns.map(selecting).join()) : [];
  const cellsIn = (row: SqlDatum[], names: string[]) =>
    names.map((name) => 2 * all.indexOf(name)).map((at) => cellOf(row[at]!, row[at + 1]!));
  const last = count < sizes.length ? found.at(-1) : undefined;
  return {
    rows: found.map((row) => cellsIn(row, columns)),
    next: last && cellsIn(last, table.key.map(({ column }) => column)),
  };
}
