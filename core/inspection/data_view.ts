// Collections, SQL tables and a workflow's history, read without the actor.
import { messageOf } from "../base/result.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { collectionPage, dataSources, sqlPage, sqlTables } from "../transfer/browse.ts";
import { decode } from "../values/decode.ts";
import { isPlainObject, type Json } from "../values/json.ts";
import { type Entry, shownPath } from "../workflow/history.ts";
import { missing } from "./actions.ts";
import type { RowPage, RowQuery, Slice, StepItem } from "./shapes.ts";
import { sliceOf } from "./stored_view.ts";
import { faultOf, isWorkflow, Refused, sized } from "./summaries.ts";

type Rows = Map<string, string>;

const HISTORY = "history";
const HISTORY_AT_ONCE = 500;

function expectSource(rows: Rows, name: string, kind: "collection" | "sql"): void {
  if (dataSources(rows).some((source) => source.name === name && source.kind === kind)) return;
  throw missing(`${kind === "sql" ? "database" : kind} "${name}" in what the actor has stored`);
}

/** A cursor or a table's name comes from the operator, and what the store throws is no `TypeError`. */
async function blamingInput<Value>(reading: Promise<Value>): Promise<Value> {
  try {
    return await reading;
  } catch (error) {
    throw error instanceof TypeError ? new Refused("BAD_REQUEST", messageOf(error)) : error;
  }
}

/** As the codec would write what a query gives. */
function jsonOfCell(cell: unknown): Json {
  if (!isPlainObject(cell)) return cell as Json;
  const { integer, real, blob, text } = cell as Record<string, string | undefined>;
  if (integer !== undefined) return { $bigint: integer };
  if (real !== undefined) {
    return Number.isFinite(+real) ? +real : { $number: real[0] === "-" ? "-Infinity" : "Infinity" };
  }
  return { $bytes: blob ?? text! };
}

export async function tables(
  host: LocalHost,
  id: string,
  rows: Rows,
  name: string,
): Promise<string[]> {
  expectSource(rows, name, "sql");
  const names = (await sqlTables(host, id, rows)).map(({ name }) => name);
  // The actor's own come first.
  return names.sort((one, other) =>
    +one.startsWith("greenroom_") - +other.startsWith("greenroom_")
  );
}

export async function rowPage(
  host: LocalHost,
  id: string,
  rows: Rows,
  { name, table, cursor, limit, reverse }: RowQuery,
): Promise<RowPage> {
  if (table === undefined) {
    expectSource(rows, name, "collection");
    const page = await blamingInput(
      collectionPage(host, id, rows, name, { cursor, limit, reverse }),
    );
    const cells = page.items.map(({ key, value }) => [key as Json, value]);
    return { columns: ["key", "value"], rows: cells, cursor: page.cursor, total: page.count };
  }
  if (reverse) throw new Refused("BAD_REQUEST", "A SQL table is read from its first row on.");
  if (!(await tables(host, id, rows, name)).includes(table)) throw missing(`table "${table}"`);
  const page = await blamingInput(sqlPage(host, id, rows, table, { cursor, limit }));
  return {
    columns: page.columns,
    rows: page.rows.map((cells) => cells.map(jsonOfCell)),
    cursor: page.cursor,
  };
}

function stepItem([id, entry]: [string, Entry]): StepItem {
  const { kind, status, since, endedAt, due, signal, value, error, failures = [] } = entry;
  return {
    path: shownPath(id, kind),
    kind,
    status,
    since,
    endedAt,
    due,
    signal,
    result: value === undefined ? value : sized(JSON.parse(value)),
    error: error && faultOf(error),
    failures: failures.map((failure) => ({ ...failure, error: faultOf(failure.error) })),
  };
}

/** In the order in which they began. The rows are in another, so all are read, as they are when the run starts. */
export async function steps(
  host: LocalHost,
  id: string,
  rows: Rows,
  offset: number,
  limit: number,
): Promise<Slice<StepItem>> {
  if (!isWorkflow(host.classOf(id))) throw new Refused("BAD_REQUEST", `"${id}" is not a workflow.`);
  const entries: [string, Entry][] = [];
  let cursor: string | undefined;
  for (let more = dataSources(rows).some(({ name }) => name === HISTORY); more; more = !!cursor) {
    const page = await collectionPage(host, id, rows, HISTORY, { cursor, limit: HISTORY_AT_ONCE });
    for (const { key, value } of page.items) {
      if (typeof key === "string") entries.push([key, decode(value) as Entry]);
    }
    cursor = page.cursor;
  }
  entries.sort(([, one], [, other]) => one.order - other.order);
  return sliceOf(() => entries, stepItem, offset, limit);
}
