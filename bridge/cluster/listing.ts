import { backoffDelays } from "../../core/base/backoff.ts";
import type { ActorError } from "../../core/base/result.ts";
import { META } from "../../core/durable/commit/rows.ts";
import type { ActorChange, ActorStore, StoredActor } from "../../core/durable/commit/store.ts";
import { joinNextBatch } from "../../core/durable/commit/write.ts";
import { MAX_STORE_RETRY_MS, RETRY_MS } from "../../core/durable/host/alarm.ts";
import type { LocalHost } from "../../core/durable/host/local_host.ts";
import { PROBLEMS, readMark } from "../../core/inspection/problem_rows.ts";
import type { KeyIndex } from "./key_index.ts";
import type { KeyNote } from "./key_shard.ts";
import { HOST, hostRecord, type HostRows } from "./stored_wait.ts";

const FORMAT = 1;
const ROW = "listing";

const delayAfter = backoffDelays({
  backoff: "exponential",
  initialDelayMs: RETRY_MS,
  maxDelayMs: 300_000,
});

interface Entry extends KeyNote {
  /** Set until the index has it: how often sending has failed in a row, and when to try next. */
  readonly unsent?: { readonly failures: number; readonly time: number } | undefined;
}

function changeOf(entry: Entry): ActorChange {
  const text = JSON.stringify({ greenroom: FORMAT, ...entry });
  return { actor: HOST, rows: new Map([[ROW, text]]), wakeAt: undefined };
}

/**
 * Keeps the key index told of whether one actor exists, and of its problems. A change of either is
 * committed with a row that says so, and that row is sent until the index has it. A note is sent only once it is
 * stored, so that versions rise whatever is killed.
 */
export class Listing {
  readonly #index: KeyIndex;
  readonly #host: () => LocalHost;
  readonly #renewAlarm: () => Promise<unknown>;
  #entry: Entry | undefined;
  /** The version that the store has. */
  #storedVersion = 0;
  /** How many creations and erasures have begun, and where the last one stands. */
  #changes = 0;
  #lastChange: "settled" | "committing" | "in doubt" = "settled";
  #sending: Promise<void> | undefined;

  constructor(index: KeyIndex, host: () => LocalHost, renewAlarm: () => Promise<unknown>) {
    this.#index = index;
    this.#host = host;
    this.#renewAlarm = renewAlarm;
  }

  /** When the host has to be running, for the index to be told. */
  get wakeAt(): number {
    return this.#lastChange === "committing" ? 0 : this.#entry?.unsent?.time ?? Infinity;
  }

  /** The actor's mark in the index of problems. */
  get problems(): string | undefined {
    return this.#entry?.problems;
  }

  /** Once claimed. Without a row that can be read, an actor that is there is one the index may lack. */
  async restore(store: ActorStore, rows: HostRows): Promise<void> {
    const { actor, exists, version, problems, unsent } = hostRecord<Entry>(rows, ROW, FORMAT);
    const whole = typeof actor === "string" && typeof exists === "boolean" &&
      Number.isFinite(version) && (!unsent || Number.isFinite(unsent.time + unsent.failures));
    if (whole) {
      this.#entry = { actor, exists, version: this.#storedVersion = version!, problems, unsent };
    } else {
      const [found] = await store.list!("", "", 1);
      if (found !== undefined) this.#entry = this.#next(found, true, undefined);
    }
    this.send();
  }

  /** Notices what a commit that failed has done after all, or a release without the index. */
  async read(actor: string, read: () => Promise<StoredActor>): Promise<StoredActor> {
    const before = this.#lastChange === "committing" ? undefined : this.#changes;
    const stored = await read();
    const exists = stored.rows.has(META);
    if (before === this.#changes && this.#isNews(exists)) {
      this.#entry = this.#next(actor, exists, this.problems);
      this.#lastChange = "settled";
    }
    this.send();
    return stored;
  }

  /** Adds the row to a commit that creates or erases the actor, or marks it. `commit` is told if it has. */
  commit(
    all: readonly ActorChange[],
    commit: (changes: readonly ActorChange[], added?: boolean) => Promise<boolean>,
  ): Promise<boolean> {
    const marking = all.find(({ actor }) => actor === PROBLEMS);
    const changes = marking ? all.filter((change) => change !== marking) : all;
    const problems = marking
      ? [...marking.rows.values()].find(Boolean) ?? undefined
      : this.problems;
    const change = changes.find(({ rows }) => rows.has(META));
    const exists = change ? typeof change.rows.get(META) === "string" : !!this.#entry?.exists;
    // In doubt, nothing is known of its existence. The next load settles that, and marks it again.
    const isNews = change
      ? this.#isNews(exists) || marking
      : marking && this.#lastChange !== "in doubt";
    const actor = isNews && (change?.actor ?? this.#entry?.actor ?? readMark(problems)?.actor);
    if (!actor) return (this.send(), commit(changes));
    const entry = this.#next(actor, exists, problems);
    this.#changes++;
    this.#lastChange = "committing";
    // Last, so that it replaces what `#store` has put in the same batch.
    return commit([...changes, changeOf(entry)], true).then((committed) => {
      this.#lastChange = "settled";
      if (!committed) return false;
      this.#entry = entry;
      this.#storedVersion = entry.version;
      // With no change of the actor's own, the commit has set no alarm.
      if (changes.every(({ actor }) => actor === HOST)) this.#renewAlarm();
      this.send();
      return true;
    }, (error) => {
      this.#lastChange = "in doubt";
      throw error;
    });
  }

  /** Starts to tell the index, if that is due. Resolves once that has been tried, and never rejects. */
  send(): Promise<void> | undefined {
    if (this.#sending || !this.#isDue()) return this.#sending;
    return this.#sending = (async () => {
      // The caller may be the claim or a commit, for which all that follows has to wait.
      await undefined;
      while (this.#isDue()) await this.#sendOnce(this.#entry!);
      this.#sending = undefined;
    })();
  }

  #isDue(): boolean {
    const unsent = this.#entry?.unsent;
    return !!unsent && unsent.time <= Date.now() && !this.#host().closed;
  }

  #isNews(exists: boolean): boolean {
    return this.#lastChange === "in doubt" || exists !== (this.#entry?.exists ?? false);
  }

  /** The clock keeps versions rising for an actor whose storage an operator has deleted. */
  #next(actor: string, exists: boolean, problems: string | undefined): Entry {
    const { version = 0, unsent = { failures: 0, time: 0 } } = this.#entry ?? {};
    return { actor, exists, version: Math.max(version + 1, Date.now()), problems, unsent };
  }

  async #sendOnce(entry: Entry): Promise<void> {
    const isNew = entry.version > this.#storedVersion;
    let error = isNew ? await this.#store() : undefined;
    // This host may have begun with no alarm, and the index may take its time.
    if (isNew && !error) await this.#renewAlarm();
    const leastMs = error ? MAX_STORE_RETRY_MS : 0;
    error ??= (await this.#index.note(entry))[1] ?? undefined;
    if (this.#host().closed) return;
    if (error) {
      const failures = entry.unsent!.failures + 1;
      const time = Date.now() + Math.max(delayAfter(failures), leastMs);
      this.#entry = { ...this.#entry!, unsent: { failures, time } };
      this.#host().report(error, entry.actor, "cluster");
    } else if (this.#entry === entry) this.#entry = { ...entry, unsent: undefined };
    else return;
    // If this is lost, the note is only sent once more.
    await this.#store();
    await this.#renewAlarm();
  }

  /** Stores the entry as it is when the next batch is sealed, unless the store may have a later one. */
  #store(): Promise<ActorError | undefined> {
    return joinNextBatch(this.#host().committer, () => {
      const entry = this.#lastChange === "in doubt" ? undefined : this.#entry;
      if (!entry) return {};
      return {
        change: changeOf(entry),
        done: (error) => {
          if (!error) this.#storedVersion = Math.max(this.#storedVersion, entry.version);
        },
      };
    });
  }
}
