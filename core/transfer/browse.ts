// An actor's collections and tables a page at a time, from the store, with none of the actor's code.
import { expect } from "../base/options.ts";
import { startTimer } from "../base/timer.ts";
import { decodeKey } from "../collection/key.ts";
import type { CollectionKey } from "../collection/types.ts";
import { END } from "../data/source.ts";
import type { RunSql, SqlReader } from "../data/stored_sql.ts";
import { dataId } from "../durable/commit/store.ts";
import type { HostServices } from "../durable/host/services.ts";
import { databaseIn, dataRecords, type StoredRecord } from "../durable/parts/data/records.ts";
import type { Json } from "../values/json.ts";
import { openDatabase, type RangeReader } from "./dump.ts";
import { type Cell, isCell } from "./sql/cells.ts";
import { schemaOf, tableOf, tablePage } from "./sql/tables.ts";

const [DEFAULT_LIMIT, MAX_LIMIT] = [50, 1_000];

/** How long the copy of a database is kept for the next page. */
const KEEP_COPY_MS = 30_000;

type Host = Pick<HostServices, "committer" | "closing">;
type Rows = Map<string, string>;

export interface BrowseOptions {
  readonly cursor?: string | undefined;
  readonly limit?: number | undefined;
  /** For a collection. */
  readonly reverse?: boolean | undefined;
}

export interface CollectionPage {
  /** Each value is encoded, and has the shape of its `version`. */
  readonly items: { key: CollectionKey; value: Json; version: number }[];
  readonly count: number;
  readonly cursor: string | undefined;
}

function limitOf({ limit = DEFAULT_LIMIT }: BrowseOptions): number {
  const valid = Number.isInteger(limit) && limit >= 1 && limit <= MAX_LIMIT;
  expect(valid, "limit", `a whole number from 1 to ${MAX_LIMIT}`, limit);
  return limit;
}

export function dataSources(rows: Rows): { name: string; kind: string; count?: number }[] {
  return [...dataRecords(rows)].map(([name, { kind, content }]) =>
    kind === "collection" ? { name, kind, count: Object(content).count } : { name, kind }
  );
}

export async function collectionPage(
  { committer: { store } }: Host,
  id: string,
  rows: Rows,
  name: string,
  options: BrowseOptions = {},
): Promise<CollectionPage> {
  const record = dataRecords(rows).get(name);
  expect(record?.kind === "collection", "The name", "that of a stored collection", name);
  const { space, count } = record.content as { space: string; count: number };
  const [{ cursor, reverse }, limit] = [options, limitOf(options)];
  expect(cursor === undefined || /^[ -}]+$/.test(cursor), "cursor", "one that a page gave", cursor);
  const from = cursor && !reverse ? space + cursor + END : space;
  const to = space + (cursor && reverse ? cursor : END);
  const found = await store.readRange!(dataId(id), { from, to, reverse, limit: limit + 1 });
  const items = found.slice(0, limit).map(([key, text]) => {
    const [version, value] = JSON.parse(text);
    return { key: decodeKey(key, space.length)[0], value, version };
  });
  return { items, count, cursor: found[limit] && found[limit - 1]![0].slice(space.length) };
}

/** By host: the last database that was looked at, and the end of the last look. */
const copies = /* @__PURE__ */ new WeakMap<Host, { name: string; run: RunSql; drop(): void }>();
const turns = /* @__PURE__ */ new WeakMap<Host, Promise<unknown>>();

function inTurn<Value>(host: Host, work: () => Promise<Value>): Promise<Value> {
  const result = Promise.resolve(turns.get(host)).then(work);
  turns.set(host, result.catch(() => {}));
  return result;
}

/** The pages of a database must all be of one commit. An engine's tables are read as they are. */
async function open({ committer }: Host, id: string, record: StoredRecord): Promise<SqlReader> {
  const { store } = committer;
  if (!record.spaces.length) return await openDatabase(store, store as RangeReader, id, record);
  const snapshot = await store.snapshot?.();
  const pause = snapshot ? undefined : committer.pause();
  try {
    await pause?.inFlight;
    const current = databaseIn((await (snapshot ?? store).read(id)).rows)?.[1];
    if (!current) throw new Error(`"${id}" has been erased.`);
    return await openDatabase(store, snapshot ?? store as RangeReader, id, current);
  } finally {
    snapshot?.close();
    pause?.release();
  }
}

function withDatabase<Value>(
  host: Host,
  id: string,
  record: StoredRecord,
  work: (run: RunSql) => Promise<Value>,
): Promise<Value> {
  const name = JSON.stringify([id, record]);
  return inTurn(host, async () => {
    const last = copies.get(host);
    if (last?.name === name) return await work(last.run);
    last?.drop();
    const { run, close } = await open(host, id, record);
    // It is no copy, and a timer would keep an engine's host in memory.
    if (!record.spaces.length) return await work(run);
    const expire = () =>
      void inTurn(host, async () => copies.get(host) === copy && await copy.drop()).catch(() => {});
    const stops = [startTimer(KEEP_COPY_MS, expire, true), host.closing.onStop(expire)];
    const copy = {
      name,
      run,
      drop: () => (copies.delete(host), stops.forEach((stop) => stop()), close()),
    };
    copies.set(host, copy);
    return await work(run);
  });
}

async function tableNames(run: RunSql): Promise<string[]> {
  return (await schemaOf(run)).flatMap(({ name, kind }) =>
    kind === "table" || kind === "search" ? name : []
  );
}

export async function sqlTables(
  host: Host,
  id: string,
  rows: Rows,
): Promise<{ name: string; columns: string[] }[]> {
  const record = databaseIn(rows)?.[1];
  return !record ? [] : await withDatabase(host, id, record, async (run) => {
    const tables = [];
    for (const name of await tableNames(run)) {
      const { columns, generated } = await tableOf(run, name);
      tables.push({ name, columns: [...columns, ...generated] });
    }
    return tables;
  });
}

function keyIn(cursor: string, length: number): Cell[] {
  let key: unknown;
  try {
    key = JSON.parse(cursor);
  } catch {
    // It is refused below.
  }
  const valid = Array.isArray(key) && key.length === length && key.every(isCell);
  expect(valid, "cursor", "one that a page of this table gave", cursor);
  return key as Cell[];
}

/** On an engine, the page of an actor that is awake may have writes that are yet to be committed. */
export async function sqlPage(
  host: Host,
  id: string,
  rows: Rows,
  name: string,
  options: BrowseOptions = {},
): Promise<{ columns: string[]; rows: Cell[][]; cursor: string | undefined }> {
  const [record, { cursor }, limit] = [databaseIn(rows)?.[1], options, limitOf(options)];
  expect(record, "The actor", "one with a SQL database", id);
  return await withDatabase(host, id, record, async (run) => {
    expect((await tableNames(run)).includes(name), "The name", "that of a table", name);
    const table = await tableOf(run, name);
    const columns = [...table.columns, ...table.generated];
    const after = cursor === undefined ? cursor : keyIn(cursor, table.key.length);
    const { rows, next } = await tablePage(run, table, columns, after, limit);
    return { columns, rows, cursor: next && JSON.stringify(next) };
  });
}
