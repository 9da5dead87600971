import { startTimer } from "../../core/base/timer.ts";
import type { Json } from "../../core/values/json.ts";
import type { Records } from "./database.ts";
import type { StoredQueue } from "./stored_queue.ts";

/** Over all callers. Beyond either, the actors that were written longest ago are dropped. */
export const MAX_CACHED_ACTORS = 1_000;
export const MAX_CACHED_CHARACTERS = 32 * 2 ** 20;

/** For one actor. Beyond either, the topics that were written longest ago are dropped. */
export const MAX_CACHED_TOPICS = 1_000;
export const MAX_ACTOR_CHARACTERS = 4 * 2 ** 20;

/** The least time from one write to the next. */
const PAUSE_MS = 200;

/** A topic's confirmed value, and the number of the queue's last ask that it includes. */
export interface Cached {
  readonly json: Json;
  readonly mark: number;
}

/** The topic written last comes last. */
type ActorRecord = [topic: string, mark: number, text: string][];

interface UsageRecord {
  readonly at: number;
  readonly size: number;
}

/** By topic. `undefined` takes one out. The key `null` comes first, and takes out all from before. */
type Changes = Map<string | null, Cached | undefined>;

const [VALUES, USAGE] = ["values:", "usage:"];

function sizeOf(topics: ActorRecord): number {
  return topics.reduce((sum, [topic, , text]) => sum + topic.length + text.length, 0);
}

function merge(before: ActorRecord, changes: Changes): ActorRecord {
  const topics = new Map(before.map((kept) => [kept[0], kept]));
  for (const [topic, cached] of changes) {
    if (topic === null) {
      topics.clear();
      continue;
    }
    // A tab that lags must not put back a value from before asks that have left the queue.
    if (cached && cached.mark < (topics.get(topic)?.[1] ?? 0)) continue;
    topics.delete(topic);
    const kept: ActorRecord = cached ? [[topic, cached.mark, JSON.stringify(cached.json)]] : [];
    if (kept[0] && sizeOf(kept) <= MAX_ACTOR_CHARACTERS) topics.set(topic, kept[0]);
  }
  const after = [...topics.values()].slice(-MAX_CACHED_TOPICS);
  for (let size = sizeOf(after); size > MAX_ACTOR_CHARACTERS;) size -= sizeOf([after.shift()!]);
  return after;
}

/** Drops the actors that are beyond the bounds. */
async function prune(records: Records, actors: number, characters: number): Promise<void> {
  const usages = (await records.list<UsageRecord>(USAGE)).sort(([, a], [, b]) => b.at - a.at);
  for (const [key, { size }] of usages) {
    if (--actors >= 0 && (characters -= size) >= 0) continue;
    records.delete(key);
    records.delete(VALUES + key.slice(USAGE.length));
  }
}

/** The last confirmed topics and live results of one caller. */
export class Cache {
  readonly #queue: StoredQueue;
  readonly #onFailure: (cause: unknown) => void;
  /** By actor. */
  #changes = new Map<string, Changes>();
  /** The reads under way, so that the topics of one render appear together. */
  readonly #reads = new Map<string, Promise<Map<string, Cached>>>();
  #stopPause: (() => void) | undefined;
  #failed = false;

  constructor(queue: StoredQueue, onFailure: (cause: unknown) => void) {
    this.#queue = queue;
    this.#onFailure = onFailure;
  }

  /** Never rejects. */
  read(actorid: string): Promise<Map<string, Cached>> {
    const reading = this.#reads.get(actorid) ?? this.#read(actorid);
    this.#reads.set(actorid, reading);
    return reading;
  }

  keep(actorid: string, topic: string | null, cached: Cached | undefined): void {
    if (this.#failed) return;
    const changes: Changes = this.#changes.get(actorid) ?? new Map();
    this.#changes.set(actorid, changes.set(topic, cached));
    if (!this.#stopPause) this.#pause(0);
  }

  /** Takes out all of the actor's topics. */
  drop(actorid: string): void {
    this.#changes.delete(actorid);
    this.keep(actorid, null, undefined);
  }

  /** Writes what has changed, now. */
  async flush(): Promise<void> {
    if (!this.#changes.size) return;
    await this.#queue.transact((records) => this.writeTo(records)).catch((cause) =>
      this.fail(cause)
    );
  }

  /** Writes what has changed as part of a transaction. If that fails, call `fail`. */
  async writeTo(records: Records): Promise<void> {
    const all = this.#changes;
    let grown = false;
    this.#changes = new Map();
    await Promise.all([...all].map(async ([actorid, changes]) => {
      const name = `${this.#queue.id}:${actorid}`;
      const before = await records.get<ActorRecord>(VALUES + name);
      const topics = merge(before ?? [], changes);
      const size = sizeOf(topics);
      // Sizes are counted in steps, so that a value that creeps up is not checked with each write.
      const counted = (size: number) => Math.ceil(size / 4_096) * 4_096;
      grown ||= counted(size) > counted(sizeOf(before ?? []));
      if (!size) return [VALUES, USAGE].forEach((kind) => records.delete(kind + name));
      records.put(VALUES + name, topics);
      records.put(USAGE + name, { at: Date.now(), size: counted(size) });
    }));
    if (grown) await prune(records, MAX_CACHED_ACTORS, MAX_CACHED_CHARACTERS);
  }

  /** What is kept would go out of date, and may hold what is now forbidden. Its room is the queue's. */
  fail(cause: unknown): void {
    if (this.#failed) return;
    this.#failed = true;
    this.#changes.clear();
    this.#onFailure(cause);
    this.#queue.transact((records) => prune(records, 0, 0)).catch(() => {});
  }

  /** With `discard`, what has changed is not written. */
  close(discard: boolean): void {
    this.#stopPause?.();
    if (discard) this.#changes.clear();
    this.flush();
    this.#failed = true;
  }

  #pause(ms: number): void {
    this.#stopPause = startTimer(ms, () => {
      this.#stopPause = undefined;
      if (this.#changes.size) (this.#pause(PAUSE_MS), this.flush());
    }, true);
  }

  async #read(actorid: string): Promise<Map<string, Cached>> {
    const values = new Map<string, Cached>();
    try {
      await this.#queue.transact(async (records) => {
        const kept = await records.get<ActorRecord>(`${VALUES}${this.#queue.id}:${actorid}`);
        for (const [topic, mark, text] of kept ?? []) {
          values.set(topic, { mark, json: JSON.parse(text) });
        }
      });
    } catch (cause) {
      this.fail(cause);
    }
    this.#reads.delete(actorid);
    for (const [topic, cached] of this.#changes.get(actorid) ?? []) {
      if (topic === null) values.clear();
      else if (cached) values.set(topic, cached);
      else values.delete(topic);
    }
    return values;
  }
}
