// One actor's entries, from rows that do not change meanwhile.
import { piecesOf } from "../base/pieces.ts";
import { END } from "../data/source.ts";
import { sqlDriver, type SqlReader } from "../data/stored_sql.ts";
import { rowKey, SWEEP } from "../durable/commit/rows.ts";
import {
  type ActorStore,
  dataId,
  type StoredActor,
  type StoreSnapshot,
} from "../durable/commit/store.ts";
import { HOLD, holdIn } from "../durable/host/hold.ts";
import { databaseIn, dataRecords, type StoredRecord } from "../durable/parts/data/records.ts";
import type { ActorEntry, Entry } from "./entries.ts";
import { dumpSql } from "./sql/dump.ts";

const PIECE_CHARACTERS = 250_000;

/** A read of many rows aims at this much. */
const READ_CHARACTERS = 1_000_000;
const MAX_READ_ROWS = 250;

export type RangeReader = Pick<StoreSnapshot, "readRange">;

/** The rows of an id in a range. It reads fewer at a time where they are large. */
export async function* rowsIn(
  reader: RangeReader,
  id: string,
  range: { from: string; to: string; keysOnly?: boolean },
): AsyncGenerator<[key: string, text: string]> {
  for (let { from } = range, limit = 4;;) {
    const rows = await reader.readRange(id, { ...range, from, limit });
    yield* rows;
    if (rows.length < limit) return;
    // The lowest character that a key can have.
    from = `${rows.at(-1)![0]} `;
    const characters = rows.reduce((sum, [, text]) => sum + text.length, 1);
    limit = Math.min(Math.ceil(limit * READ_CHARACTERS / characters), 4 * limit, MAX_READ_ROWS);
  }
}

export function openDatabase(
  store: ActorStore,
  reader: RangeReader,
  actor: string,
  { content }: StoredRecord,
): Promise<SqlReader> {
  return sqlDriver().read({ store, actor }, content, {
    range: (range) => reader.readRange(dataId(actor), range),
  });
}

/** Whether it has anything to carry. What is only still to be dropped is left behind. */
export function hasContent({ rows }: StoredActor): boolean {
  return rows.size > +rows.has(HOLD) + +rows.has(SWEEP);
}

export function expectWhole(stored: StoredActor): void {
  if (holdIn(stored)?.reason === "import") {
    throw new Error("An import of it has not ended. If that has failed, run it again.");
  }
}

/** Every row is carried as it is, whatever its kind, except those of a SQL database. */
export async function* entriesOf(
  store: ActorStore,
  reader: RangeReader,
  actor: string,
  stored: StoredActor,
): AsyncGenerator<ActorEntry | Entry> {
  expectWhole(stored);
  const database = databaseIn(stored.rows);
  const omitted = [HOLD, SWEEP, database && rowKey("data", database[0])];
  yield { actor, wakeAt: (holdIn(stored) ?? stored).wakeAt };
  for (const row of [...stored.rows.keys()].sort()) {
    if (omitted.includes(row)) continue;
    for (const text of piecesOf(stored.rows.get(row)!, PIECE_CHARACTERS)) yield { row, text };
  }
  const others = [...dataRecords(stored.rows)].filter(([name]) => name !== database?.[0]);
  for (const from of others.flatMap(([, { spaces }]) => spaces).sort()) {
    for await (const [data, text] of rowsIn(reader, dataId(actor), { from, to: from + END })) {
      yield { data, text };
    }
  }
  if (!database) return;
  const { run, close } = await openDatabase(store, reader, actor, database[1]);
  try {
    yield { database: database[0] };
    yield* dumpSql(run);
  } finally {
    close();
  }
}
