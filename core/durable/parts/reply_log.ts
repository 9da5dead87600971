import { isPlainObject } from "../../values/json.ts";
import { type ActorResult, failure } from "../../base/result.ts";
import { type Row, rowKey, rowsOf } from "../commit/rows.ts";
import { interrupted, loadResult, type StoredResult } from "../commit/stored_result.ts";

/** An ask that is sent again later than this, and has no record, gets `INTERRUPTED`. */
export const RESEND_WINDOW_MS = 10 * 60_000;

/** Twice the window, which leaves room for clocks that differ. */
const KEEP_MS = 2 * RESEND_WINDOW_MS;

/** How many senders one actor remembers, and how many unconfirmed asks of each. */
const MAX_SENDERS = 100_000;
const MAX_UNCONFIRMED = 10_000;

/** How a caller that may send an ask again names it. */
export interface AskId {
  /** Who made it. It must be one that no other caller can claim to be. */
  readonly sender: string;
  /** The sender's number for it. */
  readonly number: number;
  /** The sender has the replies to all its asks with a lower number, or has given up on them. */
  readonly confirmed: number;
  /** How long ago it was first sent; 0 if this is the first time. */
  readonly ageMs: number;
}

interface AccountRow {
  /** When it was last written. */
  at: number;
  confirmed: number;
  /** By number: the reply, or `null` for an ask that has only started. */
  asks: Record<number, StoredResult | null>;
}

/** An object with such high numbers as its keys is slow, so `asks` is a map, and holds JSON text. */
interface Account extends Omit<AccountRow, "asks"> {
  readonly key: string;
  asks: Map<number, string>;
}

const STARTED = "null";

function accountOf(sender: string, { at, confirmed, asks }: AccountRow): Account {
  if (!Number.isFinite(at) || !Number.isFinite(confirmed) || !isPlainObject(asks)) {
    throw new TypeError(`The record of the caller ${sender} is malformed.`);
  }
  const records = Object.entries(asks).map(([number, record]) =>
    [+number, JSON.stringify(record)] as const
  );
  return { key: rowKey("caller", sender), at, confirmed, asks: new Map(records) };
}

/** Drops the asks that are confirmed, and gives the rest as an `AccountRow`. */
function settle(account: Account): string {
  const kept = new Map<number, string>();
  let asks = "";
  account.asks.forEach((record, number) => {
    if (number < account.confirmed) return;
    kept.set(number, record);
    asks += `${asks && ","}"${number}":${record}`;
  });
  account.asks = kept;
  return `{"at":${account.at},"confirmed":${account.confirmed},"asks":{${asks}}}`;
}

/** What one actor remembers of the asks that changed it, so that none is applied twice. */
export class ReplyLog {
  /** By sender, least recently written first. */
  readonly #accounts: Map<string, Account>;
  #dirty = new Set<Account>();
  #latest: Account | undefined;

  constructor(rows: Map<string, string>) {
    this.#accounts = new Map(
      [...rowsOf<AccountRow>(rows, "caller")].sort(([, a], [, b]) => a.at - b.at)
        .map(([sender, stored]) => [sender, accountOf(sender, stored)]),
    );
  }

  get size(): number {
    return this.#accounts.size;
  }

  /** When the last of it may be forgotten. */
  get expiresAt(): number | undefined {
    return this.size ? [...this.#accounts.values()].at(-1)!.at + KEEP_MS : undefined;
  }

  /** The answer to an ask that must not run, or `undefined` if it may. */
  lookUp({ sender, number, ageMs }: AskId): ActorResult | undefined {
    const account = this.#accounts.get(sender);
    const record = account?.asks.get(number);
    if (record === STARTED) return [null, interrupted("The host ended while the ask ran.")];
    if (record) return loadResult(JSON.parse(record));
    if (
      !account && this.size >= MAX_SENDERS &&
      this.#accounts.values().next().value!.at + KEEP_MS > Date.now()
    ) {
      return failure(
        "MAILBOX_FULL",
        `The actor remembers ${MAX_SENDERS} recent callers, which is the limit.`,
      );
    }
    if (ageMs > RESEND_WINDOW_MS || number < (account?.confirmed ?? 0)) {
      return [null, interrupted("The ask is too old to tell whether it ran.")];
    }
  }

  /** Records the reply or, with `null`, that the ask has started. */
  note({ sender, number, confirmed }: AskId, result: StoredResult | null): void {
    const account = this.#accounts.get(sender) ??
      accountOf(sender, { at: 0, confirmed: 0, asks: {} });
    account.at = Date.now();
    account.confirmed = Math.max(account.confirmed, confirmed, number - MAX_UNCONFIRMED);
    account.asks.set(number, JSON.stringify(result));
    this.#dirty.add(account);
    if (account === this.#latest) return;
    this.#accounts.delete(sender);
    this.#accounts.set(sender, this.#latest = account);
  }

  /** Forgets the replies, which are the actor's data, but not that the asks have run. */
  dropReplies(): void {
    for (const account of this.#accounts.values()) {
      for (const number of account.asks.keys()) account.asks.set(number, STARTED);
      this.#dirty.add(account);
    }
  }

  /** The rows that have changed or expired since the last call. */
  takeRows(): Row[] {
    const rows: Row[] = [];
    for (const [sender, account] of this.#accounts) {
      if (account.at + KEEP_MS > Date.now()) break;
      this.#accounts.delete(sender);
      this.#dirty.delete(account);
      rows.push([account.key, null]);
    }
    for (const account of this.#dirty) rows.push([account.key, settle(account)]);
    this.#dirty = new Set();
    return rows;
  }
}
