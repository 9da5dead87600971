import { cancellable } from "../../core/base/cancellation.ts";
import { type ActorResult, failure, messageOf } from "../../core/base/result.ts";
import { digest } from "../../core/durable/host/digest.ts";
import type { ActorKey } from "../../core/durable/key.ts";
import { type KeyQuery, sortKeys } from "../../core/durable/key_order.ts";
import type { MarkQuery, MarkRow } from "../../core/inspection/problem_rows.ts";
import type { KeyNote, ShardRequest } from "./key_shard.ts";

/** Part of the stored format: one for each first digit of an id's digest. */
const SHARDS = 16;

const ALL = Array.from({ length: SHARDS }, (_, shard) => shard);

/** A shard of an earlier release takes a request with this for a query, and answers with an empty list. */
const NO_KEYS: KeyQuery = { type: "%", prefix: "\0", after: undefined, limit: 1 };

/** How long a note may take, before it counts as failed. */
const NOTE_MS = 20_000;

/** The engine's way to a shard's `answer`. The signal fires when nobody waits any more. */
export type CallShard = (shard: number, request: string, signal: AbortSignal) => Promise<string>;

/** The way to the index of which actors exist, for an engine that cannot tell. */
export class KeyIndex {
  readonly #callShard: CallShard;

  constructor(callShard: CallShard) {
    this.#callShard = callShard;
  }

  /** Resolves once the note is stored, or with the reason why it may not be. */
  note({ actor, exists, version, problems }: KeyNote): Promise<ActorResult> {
    const shard = parseInt(digest(actor)[0]!, SHARDS);
    return this.#call([shard], { note: { actor, exists, version, problems } }, NOTE_MS);
  }

  /** Fails if any shard does, since a page with gaps would pass for a whole one. */
  async keys(query: KeyQuery, timeoutMs: number): Promise<ActorResult<ActorKey[]>> {
    const [answers, error] = await this.#call<ActorKey[]>(ALL, { query }, timeoutMs);
    return error ? [null, error] : [sortKeys(answers.flat()).slice(0, query.limit), null];
  }

  /** Reads from one shard, which shows that the engine and its storage answer. */
  probe(timeoutMs: number): Promise<ActorResult> {
    const query = { type: "", prefix: undefined, after: undefined, limit: 1 };
    return this.#call([Math.floor(Math.random() * SHARDS)], { query }, timeoutMs);
  }

  /** The types that have actors, deployed or not. */
  async types(timeoutMs: number): Promise<string[]> {
    return [
      ...new Set(await this.#answers<string>(ALL, { query: NO_KEYS, types: true }, timeoutMs)),
    ];
  }

  /** The first marks of actors with problems, of all shards together. */
  async marks(marks: MarkQuery, timeoutMs: number): Promise<MarkRow[]> {
    const rows = await this.#answers<MarkRow>(ALL, { query: NO_KEYS, marks }, timeoutMs);
    return rows.sort(([one], [other]) => one < other ? -1 : 1).slice(0, marks.limit);
  }

  /** The first shard knows, in memory alone, which actors are being looked at. */
  watched(actor: string | undefined, timeoutMs: number): Promise<string[]> {
    return this.#answers([0], { query: NO_KEYS, watched: { actor } }, timeoutMs);
  }

  async #answers<T>(shards: number[], request: ShardRequest, timeoutMs: number): Promise<T[]> {
    const [answers, error] = await this.#call<T[]>(shards, request, timeoutMs);
    if (error) throw new Error(error.errmsg);
    return answers.flat();
  }

  async #call<T>(
    shards: number[],
    request: ShardRequest,
    timeoutMs: number,
  ): Promise<ActorResult<T[]>> {
    const [text, controller] = [JSON.stringify(request), new AbortController()];
    const ask = async (shard: number): Promise<T> =>
      JSON.parse(await this.#callShard(shard, text, controller.signal));
    const result = await cancellable<T[]>(
      { timeoutMs },
      (settle) =>
        Promise.all(shards.map(ask)).then(
          (answers) => settle([answers, null]),
          (error) =>
            settle(failure("STORAGE_ERROR", `The key index failed: ${messageOf(error)}`, error)),
        ),
    );
    if (result[1]) controller.abort();
    return result[1]?.errcode === "TIMEOUT"
      ? failure("REMOTE_TIMEOUT", `The key index gave no answer within ${timeoutMs} ms.`)
      : result;
  }
}
