// A run's rows, as docs/reference/formats.md describes them. All of them are in memory while it runs.
import type { ActorError } from "../base/result.ts";
import type { Collection } from "../collection/types.ts";
import { insert } from "../collection/view.ts";
import { textOf } from "./values.ts";
import type { HistoryEntry } from "./types.ts";

const FORMAT = 1;

/** The key of the run's own row. Those of its entries are texts. */
const RUN = 0;

export const MAX_ENTRIES = 10_000;

export type Path = HistoryEntry["path"];

/** Another run that waits for this one's end. */
export interface Parent {
  readonly type: string;
  readonly key: string | readonly string[];
  readonly token: string;
}

/** How a run is to end, once its steps are undone. */
export interface Ending {
  readonly status: "failed" | "cancelled";
  readonly error?: ActorError;
  /** The entries that `retry` tries again. */
  readonly causes?: readonly string[];
  /** Set by a `cancel` after the end: steps that have not finished are finished, and then undone. */
  readonly settles?: true;
  /** Set if the run is to go on once all is undone. */
  readonly retries?: true;
}

export interface RunRow {
  readonly greenroom: number;
  /** Random, so that a later run under the same key has other idempotency keys. */
  readonly id: string;
  /** The text of its JSON, as are all values here. */
  readonly input: string;
  /** The version of the progress, and the progress at the start. */
  readonly state: string;
  /** The `rank` of the entry after which progress was last published; 0 before any. */
  readonly shown?: number;
  readonly ending?: Ending | undefined;
  readonly parents?: readonly Parent[] | undefined;
  /** With telemetry: the span that has started the run. */
  readonly span?: string | undefined;
}

export interface Entry extends Omit<HistoryEntry, "path"> {
  /** Counts the run's entries as they begin. */
  readonly order: number;
  /** Counts them as they finish. Results are handed to the run in this order, and only if it is set. */
  readonly rank?: number;
  readonly value?: string;
  readonly error?: ActorError;
  /** Set if `w.fail` or an error in reply has ended it, so that it is known to have had no effect. */
  readonly declined?: true;
  /** Set for a step that had an `undo` when it began. */
  readonly undoable?: true;
  /** How often it has been started anew by `retry`, with another idempotency key. */
  readonly generation?: number;
  /** How often in a row it has begun, and its host has ended. */
  readonly cuts?: number;
  /** Set once `retry` has taken it out, until it finishes again. */
  readonly reopened?: true;
  /** Set for a loop whose last round stays, since it has something to undo. */
  readonly kept?: true | undefined;
  /** What its reply will come with. */
  readonly token?: string;
  /** A loop's copy of the progress, since its finished rounds are not replayed. */
  readonly state?: string;
}

export function idOf(path: Path): string {
  return JSON.stringify(path);
}

/** No step has this path, since a round's number is never the last part of one. */
export function undoOf(id: string): string {
  return `${id.slice(0, -1)},0]`;
}

/** An undo is shown under the path of its step. */
export function shownPath(id: string, kind: Entry["kind"]): Path {
  return JSON.parse(id).slice(0, kind === "undo" ? -1 : undefined);
}

/** Whether the path of `id` goes on from that of `outer`. */
export function isWithin(id: string, outer: string): boolean {
  return id.startsWith(`${outer.slice(0, -1)},`);
}

export function nameOf(id: string): string {
  return `"${(JSON.parse(id) as Path).join("/")}"`;
}

export async function* rowsIn<Value>(rows: Collection<Value>): AsyncIterable<[unknown, Value]> {
  let cursor: string | undefined;
  do {
    const page = await rows.list({ limit: 1_000, cursor });
    for (const { key, value } of page.items) yield [key, value];
    cursor = page.cursor;
  } while (cursor);
}

/** One run's history. Each change is written through, and committed with the actor's state. */
export class History {
  run: RunRow | undefined;
  readonly entries: Map<string, Entry> = new Map();
  readonly #rows: Collection<RunRow | Entry>;
  #count = 0;

  constructor(rows: Collection<RunRow | Entry>) {
    this.#rows = rows;
  }

  async load(): Promise<void> {
    for await (const [key, row] of rowsIn(this.#rows)) {
      if (key === RUN) this.run = row as RunRow;
      else {
        const { order, rank = 0 } = row as Entry;
        this.entries.set(key as string, row as Entry);
        this.#count = Math.max(this.#count, order, rank);
      }
    }
    const { greenroom = FORMAT, shown = 0 } = this.run ?? {};
    this.#count = Math.max(this.#count, shown);
    if (greenroom === FORMAT) return;
    throw new Error(`Its history has format ${greenroom}, and this Greenroom reads ${FORMAT}.`);
  }

  /** For `order` and `rank`. */
  next(): number {
    return ++this.#count;
  }

  begin(id: string, input: unknown, state: string, span: string | undefined): void {
    const row = { greenroom: FORMAT, id, input: textOf(input, "The input"), state };
    this.#putRun(span ? { ...row, span } : row);
  }

  update(fields: Partial<RunRow>): void {
    this.#putRun({ ...this.run!, ...fields });
  }

  put(id: string, entry: Entry): Entry {
    if (this.entries.has(id)) this.#rows.put(id, entry);
    else insert(this.#rows, id, entry);
    this.entries.set(id, entry);
    return entry;
  }

  delete(id: string): void {
    if (this.entries.delete(id)) this.#rows.delete(id);
  }

  /** For the ask `history`. It has no inputs or results, which may be private. */
  list(): HistoryEntry[] {
    return [...this.entries].sort(([, one], [, other]) => one.order - other.order).map(
      ([id, { kind, status, since, endedAt, due, signal, round, failures }]) => {
        const path = shownPath(id, kind);
        const fields = { path, kind, status, since, endedAt, due, signal, round, failures };
        const given = Object.entries(fields).filter(([, value]) => value !== undefined);
        return Object.fromEntries(given) as unknown as HistoryEntry;
      },
    );
  }

  #putRun(run: RunRow): void {
    this.#rows.put(RUN, run);
    this.run = run;
  }
}
