import type { Collection } from "../collection/types.ts";
import { rowsIn } from "./history.ts";

export const MAX_SIGNALS = 10_000;

/** A signal or, under its token, the reply to one of the run's asks. */
export interface SignalRow {
  readonly name: string;
  readonly isReply?: true;
  readonly at: number;
  /** The text of its JSON. */
  readonly value: string;
}

/** What has come for a run and has not been received, in the order of arrival. */
export class Signals {
  size = 0;
  readonly #rows: Collection<SignalRow>;
  /** By name, then by key. */
  readonly #signals = new Map<string, Map<number, SignalRow>>();
  readonly #replies = new Map<string, Map<number, SignalRow>>();

  constructor(rows: Collection<SignalRow>) {
    this.#rows = rows;
  }

  async load(): Promise<void> {
    for await (const [key, row] of rowsIn(this.#rows)) this.#index(key as number, row);
  }

  add(row: SignalRow): void {
    this.#index(this.#rows.append(row), row);
  }

  first(name: string, isReply?: boolean): [key: number, row: SignalRow] | undefined {
    return (isReply ? this.#replies : this.#signals).get(name)?.entries().next().value;
  }

  remove([key, { name, isReply }]: [number, SignalRow]): void {
    const index = isReply ? this.#replies : this.#signals;
    const rows = index.get(name)!;
    if (rows.delete(key) && !rows.size) index.delete(name);
    this.size -= +!isReply;
    this.#rows.delete(key);
  }

  /** Drops the replies that nothing will ask for any more. */
  dropReplies(awaited: () => Set<string | undefined>): void {
    const tokens = this.#replies.size ? awaited() : undefined;
    for (const [token, rows] of this.#replies) {
      if (!tokens!.has(token)) { for (const row of rows) this.remove(row); }
    }
  }

  #index(key: number, row: SignalRow): void {
    const index = row.isReply ? this.#replies : this.#signals;
    index.set(row.name, (index.get(row.name) ?? new Map()).set(key, row));
    this.size += +!row.isReply;
  }
}
