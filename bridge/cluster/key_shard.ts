import { META } from "../../core/durable/commit/rows.ts";
import type { ActorChange, ActorStore } from "../../core/durable/commit/store.ts";
import { storedKeys, storedTypes } from "../../core/durable/commit/stored_keys.ts";
import { digest } from "../../core/durable/host/digest.ts";
import type { KeyQuery } from "../../core/durable/key_order.ts";
import {
  marking,
  type MarkQuery,
  PROBLEMS,
  storedMarks,
} from "../../core/inspection/problem_rows.ts";
import { Expiring } from "../../core/inspection/watches.ts";
import { ShardStore } from "./shard_store.ts";

const FORMAT = 1;
const ERASED = "erased";

/** How long an erasure is remembered, against an earlier note that is still on its way. */
const ERASURE_KEPT_MS = 24 * 3_600_000;

/** The most erasures that one commit forgets, beyond one for each of its notes. */
const FORGET_AT_ONCE = 100;

/** That an actor exists, or no longer does. Of two notes on an actor, the higher `version` is the later. */
export interface KeyNote {
  readonly actor: string;
  readonly exists: boolean;
  readonly version: number;
  /** Its mark in the index of problems, if it has any. */
  readonly problems?: string | undefined;
}

/** What a shard is sent, as JSON. Two releases meet here during a deployment, so fields may only be added. */
export type ShardRequest = { readonly note: KeyNote } | {
  readonly query: KeyQuery;
  /** Any of these is answered in place of the query. */
  readonly types?: true;
  readonly marks?: MarkQuery;
  readonly watched?: { readonly actor?: string | undefined };
};

/** It has no slash, so it lies outside every type's range, and costs a page nothing. */
const erasureId = (actor: string) => `${ERASED} ${digest(actor)}`;

function change(actor: string, key: string, text: string | null, wakeAt?: number): ActorChange {
  return { actor, rows: new Map([[key, text]]), wakeAt };
}

/**
 * One shard of the key index. It has a `meta` row under the id of each of its actors, and so is
 * listed as any store is. Notes may come twice, and in any order.
 */
export class KeyShard {
  readonly #store: ActorStore;
  readonly #turns: ShardStore;
  readonly #watched = new Expiring<true>();
  /** The notes that wait for a turn, and share a commit. */
  #batch: { notes: KeyNote[]; stored: Promise<void> } | undefined;

  constructor(store: ActorStore) {
    this.#store = store;
    this.#turns = new ShardStore(store, "key index");
  }

  /** Set once the store has failed. A new shard on the same store starts afresh. */
  get broken(): boolean {
    return this.#turns.broken;
  }

  /** Takes a `ShardRequest`, and gives the keys, or `null` once the note is stored. Both are JSON. */
  async answer(text: string): Promise<string> {
    const request: ShardRequest = JSON.parse(text);
    if ("query" in request) {
      const { query, types, marks, watched } = request;
      if (watched?.actor) this.#watched.renew(watched.actor, true);
      if (watched) return JSON.stringify(this.#watched.ids());
      if (types) return JSON.stringify(await this.#turns.inTurn(() => storedTypes(this.#store)));
      const read = (): Promise<unknown> =>
        marks ? storedMarks(this.#store, marks) : storedKeys(this.#store, query);
      return JSON.stringify(await this.#turns.inTurn(read));
    }
    const { notes, stored } = this.#batch ??= this.#nextBatch();
    notes.push(request.note);
    await stored;
    return "null";
  }

  #nextBatch() {
    const notes: KeyNote[] = [];
    const close = () => void (this.#batch?.notes === notes && (this.#batch = undefined));
    return { notes, stored: this.#turns.inTurn(() => (close(), this.#keep(notes))).finally(close) };
  }

  async #keep(notes: readonly KeyNote[]): Promise<void> {
    const latest = new Map<string, KeyNote>();
    for (const note of notes) {
      const known = latest.get(note.actor)?.version ?? await this.#versionOf(note.actor);
      if (note.version > known) latest.set(note.actor, note);
    }
    const now = Date.now();
    const { actors: expired } = await this.#store.due(-1, now);
    const changes = new Map(
      expired.slice(0, FORGET_AT_ONCE + notes.length).map((id) => [id, change(id, ERASED, null)]),
    );
    for (const { actor, exists, version } of latest.values()) {
      const [id, text] = [erasureId(actor), JSON.stringify({ greenroom: FORMAT, version })];
      changes.set(actor, change(actor, META, exists ? text : null));
      changes.set(
        id,
        exists ? change(id, ERASED, null) : change(id, ERASED, text, now + ERASURE_KEPT_MS),
      );
    }
    const marks = [...latest.values()].map(({ actor, problems }) => [actor, problems] as const);
    if (marks.length) changes.set(PROBLEMS, marking(marks));
    await this.#turns.commit([...changes.values()]);
  }

  async #versionOf(actor: string): Promise<number> {
    const text = (await this.#store.read(actor)).rows.get(META) ??
      (await this.#store.read(erasureId(actor))).rows.get(ERASED);
    if (text === undefined) return -Infinity;
    const { greenroom, version } = JSON.parse(text);
    if (greenroom === FORMAT) return version;
    throw new Error(`The key index has format ${greenroom}, and this Greenroom reads ${FORMAT}.`);
  }
}
