import { isPlainObject, type Json } from "../../values/json.ts";
import { type ActorResult, failure } from "../../base/result.ts";
import type { AskId } from "../command.ts";
import { NO_ROWS } from "../commit/journal.ts";
import type { Outcome, Part, PartOwner, Receipt, RunRecord } from "../commit/part.ts";
import { type Row, rowKey, rowsOf } from "../commit/rows.ts";
import {
  interrupted,
  loadResult,
  type StoredResult,
  storeResult,
} from "../commit/stored_result.ts";

/** An ask that is sent again later than this, and has no record, gets `INTERRUPTED`. */
export const RESEND_WINDOW_MS = 10 * 60_000;

/** Twice the window, which leaves room for clocks that differ. */
export const KEEP_MS = 2 * RESEND_WINDOW_MS;

/**
 * With this many senders remembered, a caller that has `FAIR_SHARE` of them gets no more. Others do,
 * up to twice as many, so that no one caller can shut them out.
 */
const MAX_SENDERS = 100_000;
const FAIR_SHARE = 100;

/** How many unconfirmed asks of one sender are remembered. */
const MAX_UNCONFIRMED = 10_000;

/** The start of a sender's name that says which of a server's callers it is. */
const CALLER = /^\w+ "(?:[^"\\]|\\.)*"/;

const callerOf = (sender: string) => CALLER.exec(sender)?.[0] ?? sender;

export type Runs = readonly (RunRecord | null)[];

/** The reply, or `null` for an ask that has only started, or the runs that middleware has not answered for. */
export type AskRecord = StoredResult | null | [null, Json, Runs];

/** What a release that knows nothing of runs answers for them. */
export const UNANSWERED: Json = { errcode: "INTERRUPTED", errmsg: "The host ended while it ran." };

interface AccountRow {
  /** When it was last written. */
  at: number;
  confirmed: number;
  /** By number. */
  asks: Record<number, AskRecord>;
}

/** An object with such high numbers as its keys is slow, so `asks` is a map, and holds JSON text. */
interface Account extends Omit<AccountRow, "asks"> {
  readonly key: string;
  asks: Map<number, string>;
}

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

/** The record of one ask. One that has changed nothing leaves none, and may run again. */
class AskReceipt implements Receipt {
  readonly earlier: Runs | undefined;
  readonly #log: ReplyLog;
  readonly #id: AskId;

  constructor(log: ReplyLog, id: AskId, earlier: Runs | undefined) {
    this.#log = log;
    this.#id = id;
    this.earlier = earlier;
  }

  get name(): string {
    return `ask ${this.#id.number} ${this.#id.sender}`;
  }

  started(): void {
    this.#log.note(this.#id, null);
  }

  ran(runs: Runs, changed: boolean): void {
    if (changed) this.#log.note(this.#id, [null, UNANSWERED, runs]);
  }

  finished({ result, changed }: Outcome, lazily: boolean): void {
    if (changed) this.#log.note(this.#id, result, lazily);
  }

  cut(_: unknown, changed: boolean): void {
    if (changed) this.started();
  }
}

/** What one actor remembers of the asks that changed it, so that none is applied twice. */
export class ReplyLog implements Part {
  readonly #owner: Pick<PartOwner, "write">;
  /** By sender, least recently written first. */
  readonly #accounts: Map<string, Account>;
  /** How many accounts each caller has. Counted only from when that first matters. */
  #shares: Map<string, number> | undefined;
  #dirty: Set<Account> | undefined;
  #latest: Account | undefined;

  /** Throws if a row is malformed. */
  constructor(owner: Pick<PartOwner, "write">, rows: Map<string, string>) {
    this.#owner = owner;
    this.#accounts = new Map(
      [...rowsOf<AccountRow>(rows, "caller")].sort(([, a], [, b]) => a.at - b.at)
        .map(([sender, stored]) => [sender, accountOf(sender, stored)]),
    );
  }

  /** When the last of it may be forgotten. */
  get expiresAt(): number | undefined {
    const last = this.#accounts.size ? [...this.#accounts.values()].at(-1) : undefined;
    return last && last.at + KEEP_MS;
  }

  /** The answer to an ask that must not go any further, or `undefined` if it may. */
  lookUp(id: AskId): ActorResult | undefined {
    const account = this.#accounts.get(id.sender);
    const record = this.#recordOf(id);
    if (record === null) return [null, interrupted("The host ended while it ran.")];
    if (record) return record[2] ? undefined : loadResult(record);
    if (id.ageMs > RESEND_WINDOW_MS || id.number < (account?.confirmed ?? 0)) {
      return [null, interrupted("The ask is too old to tell whether it ran.")];
    }
    if (!account && this.#isFullFor(id.sender)) {
      return failure(
        "MAILBOX_FULL",
        `The actor remembers ${this.#accounts.size} recent connections and idempotency keys, and has no room for more of this caller's.`,
      );
    }
  }

  has(id: AskId): boolean {
    return this.#recordOf(id) !== undefined;
  }

  receiptFor(id: AskId): Receipt {
    return new AskReceipt(this, id, this.#recordOf(id)?.[2]);
  }

  /** With `lazily`, it is written with the next commit, and causes none. */
  note({ sender, number, confirmed }: AskId, record: AskRecord, lazily = false): void {
    const known = this.#accounts.get(sender);
    const account = known ?? accountOf(sender, { at: 0, confirmed: 0, asks: {} });
    if (!known) this.#countShare(sender, 1);
    account.at = Date.now();
    account.confirmed = Math.max(account.confirmed, confirmed, number - MAX_UNCONFIRMED);
    account.asks.set(number, JSON.stringify(record));
    (this.#dirty ??= new Set()).add(account);
    if (!lazily) this.#owner.write({ rows: NO_ROWS });
    if (account === this.#latest) return;
    this.#accounts.delete(sender);
    this.#accounts.set(sender, this.#latest = account);
  }

  /** For an erasure. With `numbers` it forgets the replies, which are the actor's data, but not that the asks have run. */
  keepFor(what: "replies" | "numbers"): void {
    this.#dirty = new Set(this.#accounts.values());
    const erased = JSON.stringify(
      storeResult([null, interrupted("The actor has been destroyed since it ran.")]),
    );
    for (const { asks } of this.#dirty) {
      // What middleware has not answered for would be replayed into the next actor of this key.
      asks.forEach((record, number) =>
        (what === "numbers" || JSON.parse(record)?.[2]) && asks.set(number, erased)
      );
    }
  }

  /** The rows that have changed or expired since the last call. */
  takeRows(): Row[] {
    const rows: Row[] = [];
    for (const [sender, account] of this.#accounts) {
      if (account.at + KEEP_MS > Date.now()) break;
      this.#accounts.delete(sender);
      this.#dirty?.delete(account);
      this.#countShare(sender, -1);
      rows.push([account.key, null]);
    }
    this.#dirty?.forEach((account) => rows.push([account.key, settle(account)]));
    this.#dirty = undefined;
    return rows;
  }

  #recordOf({ sender, number }: AskId): (StoredResult & { 2?: Runs }) | null | undefined {
    const text = this.#accounts.get(sender)?.asks.get(number);
    return text === undefined ? text : JSON.parse(text);
  }

  #isFullFor(sender: string): boolean {
    const { size } = this.#accounts;
    if (size < MAX_SENDERS || this.#accounts.values().next().value!.at + KEEP_MS <= Date.now()) {
      return false;
    }
    if (!this.#shares) {
      this.#shares = new Map();
      for (const other of this.#accounts.keys()) this.#countShare(other, 1);
    }
    return size >= 2 * MAX_SENDERS || (this.#shares.get(callerOf(sender)) ?? 0) >= FAIR_SHARE;
  }

  #countShare(sender: string, change: number): void {
    if (!this.#shares) return;
    const caller = callerOf(sender);
    const count = (this.#shares.get(caller) ?? 0) + change;
    if (count) this.#shares.set(caller, count);
    else this.#shares.delete(caller);
  }
}
