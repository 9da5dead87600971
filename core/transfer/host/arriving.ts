// An import's steps, in the host of one actor. Its lines are first staged beside it, where they change
// nothing. Once the whole file has proved good they are installed, under a hold.
import { END } from "../../data/source.ts";
import { sqlDriver, type SqlWriter } from "../../data/stored_sql.ts";
import { hasRows, META, row } from "../../durable/commit/rows.ts";
import { dataId, type StoredActor } from "../../durable/commit/store.ts";
import { HOLD, holdIn, holding, releasing } from "../../durable/host/hold.ts";
import { rowsIn } from "../dump.ts";
import type { Entry } from "../entries.ts";
import { LineCutter } from "../lines.ts";
import { type Arrival, type Request, StepFailure } from "../requests.ts";
import type { SqlEntry } from "../sql/entries.ts";
import { loadSql } from "../sql/load.ts";
import type { Visit } from "./visit.ts";

/** The keys beside an actor. */
const [HEAD, PIECE, NOTE] = ["head", "piece ", "|"];

/** How long nobody can create an actor whose import has been killed before it wrote any. */
const RESERVED_MS = 3_600_000;

/** One transaction has about this much of a database's lines. */
const SQL_CHARACTERS = 500_000;

interface Head extends Arrival {
  readonly run: string;
  readonly outcome?: boolean;
}

/** What a store on Cloudflare or Rivet has. */
interface Sharing {
  readonly sharedDatabase?: { readonly platform: string; clear(): Promise<void> };
}

/** Whether an import would replace something: an actor, or messages that an erased one has left. */
function isTaken(stored: StoredActor): boolean {
  const { reason } = holdIn(stored) ?? {};
  if (reason === "moved" || reason === "import") return false;
  return stored.rows.has(META) || hasRows(stored.rows, "tell", "message");
}

async function headOf({ store, beside }: Visit): Promise<Head | undefined> {
  const [text] = await store.readKeys(beside, [HEAD]);
  return text && JSON.parse(text);
}

async function ownHead(visit: Visit, run: string): Promise<Head> {
  const head = await headOf(visit);
  if (head?.run === run) return head;
  throw new StepFailure("CONFLICT", "Another import of it has begun meanwhile.");
}

function dropPieces(visit: Visit): Promise<void> {
  return visit.clear(visit.beside, PIECE, PIECE + END);
}

export async function stage(visit: Visit, request: Request<"stage">): Promise<boolean> {
  const [{ id, stored, beside, store }, { run, arrival, first, pieces }] = [visit, request];
  if (arrival && !arrival.overwrite && isTaken(stored)) return false;
  if (request.sql) sqlDriver();
  if (request.shadow && (store as Sharing).sharedDatabase?.platform === "cloudflare") {
    throw new StepFailure(
      "BAD_REQUEST",
      "It has an FTS5 table with content='', whose index Cloudflare lets nobody write.",
    );
  }
  if (arrival) {
    await dropPieces(visit);
    visit.put(beside, HEAD, JSON.stringify({ ...arrival, run } satisfies Head));
    const earlier = holdIn(stored);
    if (!isTaken(stored) && (!earlier || earlier.reason === "reserved")) {
      const { wakeAt } = earlier ?? stored;
      visit.apply(
        holding(id, {
          reason: "reserved",
          file: arrival.file,
          until: Date.now() + RESERVED_MS,
          wakeAt,
        }),
      );
    }
  } else await ownHead(visit, run);
  pieces.forEach((text, at) => visit.put(beside, PIECE + `${first + at}`.padStart(10, "0"), text));
  return true;
}

async function* stagedLines({ store, beside }: Visit): AsyncGenerator<string> {
  const cutter = new LineCutter();
  for await (const [, piece] of rowsIn(store, beside, { from: PIECE, to: PIECE + END })) {
    yield* cutter.add(piece);
  }
}

/** Writes the actor's data, and gives its own rows. */
async function installData(visit: Visit): Promise<Map<string, string>> {
  const { id, store } = visit;
  const rows = new Map<string, string>();
  let database: { name: string; writer: SqlWriter } | undefined;
  let [statements, characters] = [[] as SqlEntry[], 0];
  async function writeSql() {
    const written = await database!.writer.write(async (run) => {
      for (const entry of statements) await loadSql(run, entry);
    });
    [statements, characters] = [[], 0];
    for (const [key, text] of written.rows) await visit.write(dataId(id), key, text);
    const [key, text] = row("data", database!.name, { kind: "sql", ...written.record });
    rows.set(key, text!);
  }
  try {
    for await (const line of stagedLines(visit)) {
      const entry: Entry = JSON.parse(line);
      if ("row" in entry) rows.set(entry.row, (rows.get(entry.row) ?? "") + entry.text);
      else if ("data" in entry) await visit.write(dataId(id), entry.data, entry.text);
      else if ("database" in entry) {
        database = { name: entry.database, writer: await sqlDriver().create({ store, actor: id }) };
      } else {
        statements.push(entry);
        if ((characters += line.length) > SQL_CHARACTERS) await writeSql();
      }
    }
    if (database) await writeSql();
    return rows;
  } finally {
    database?.writer.close();
  }
}

/** From the first commit to the last it is held and has no `meta`, so a kill leaves no half of an actor. */
export async function install(visit: Visit, { run, wakeAt }: Request<"install">): Promise<boolean> {
  const { id, stored, beside, store } = visit;
  const head = await ownHead(visit, run);
  if (head.outcome !== undefined) return head.outcome;
  const outcome = head.overwrite || !isTaken(stored);
  if (outcome) {
    visit.apply(holding(id, { reason: "import", file: head.file, wakeAt }));
    if (stored.rows.has(META)) visit.put(id, META, null);
    for (const key of stored.rows.keys()) if (key !== HOLD) await visit.write(id, key, null);
    await visit.clear(dataId(id), "", END);
    const { sharedDatabase } = store as Sharing;
    // Tables change outside of these commits.
    if (sharedDatabase) await visit.commit().then(sharedDatabase.clear);
    const rows = await installData(visit);
    for (const [key, text] of rows) if (key !== META) await visit.write(id, key, text);
    if (rows.has(META)) visit.put(id, META, rows.get(META)!);
    else await visit.commit().then(() => visit.place.announceRemains?.(id));
  }
  visit.put(beside, HEAD, JSON.stringify({ ...head, outcome } satisfies Head));
  await dropPieces(visit);
  return outcome;
}

export async function open(visit: Visit, { file, delayMs }: Request<"open">): Promise<boolean> {
  const hold = holdIn(visit.stored);
  if ((await headOf(visit))?.file === file) {
    await dropPieces(visit);
    visit.put(visit.beside, HEAD, null);
  }
  if (hold?.reason !== "import" || hold.file !== file) return false;
  const wakeAt = hold.wakeAt === undefined
    ? undefined
    : Math.max(hold.wakeAt, Date.now() + delayMs);
  visit.apply(releasing(visit.id, { wakeAt }));
  return true;
}

export function start(visit: Visit, { wakeAt }: Request<"start">): null {
  if (visit.wakeAt! > wakeAt && !visit.stored.rows.has(HOLD)) visit.wakeAt = wakeAt;
  return null;
}

export async function discard(visit: Visit, { run }: Request<"discard">): Promise<null> {
  if ((await headOf(visit))?.run !== run) return null;
  await dropPieces(visit);
  visit.put(visit.beside, HEAD, null);
  const hold = holdIn(visit.stored);
  if (hold?.reason === "reserved") visit.apply(releasing(visit.id, hold));
  return null;
}

export async function note(visit: Visit, { name, text }: Request<"note">): Promise<string | null> {
  if (text === undefined) {
    return (await visit.store.readKeys(visit.beside, [NOTE + name]))[0] ?? null;
  }
  visit.put(visit.beside, NOTE + name, text);
  return text;
}
