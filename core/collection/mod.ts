/**
 * Rows in key order beside an actor's state. A durable actor leaves them in its store, so it can
 * have more of them than fit in memory.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { collection } from "@greenroom/actors/collection";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 *
 * const Room = defineActor({
 *   data: { lines: collection<string>() },
 *   asks: {
 *     say: (c, text: string) => c.data.lines.append(text),
 *     latest: async (c) => (await c.data.lines.list({ reverse: true, limit: 50 })).items,
 *   },
 * });
 * await using host = durableActors({ actors: { room: Room }, store: memoryStore() });
 * const room = host.ref("room", "lobby");
 * await room.ask("say", "Hello");
 * assert.deepEqual(await room.ask("latest"), [[{ key: 1, value: "Hello" }], null]);
 * ```
 *
 * @module
 */
import { type DataSource, dataSource } from "../data/actor_data.ts";
import { openCollection } from "./open.ts";
import { declare } from "./schema.ts";
import type { Collection, CollectionKey, CollectionOptions } from "./types.ts";

export type {
  Collection,
  CollectionKey,
  CollectionOptions,
  PageOptions,
  RowPage,
} from "./types.ts";

/** Declares a collection, for `defineActor`: `data: { messages: collection<Message>() }`. */
export function collection<Value = unknown, Key extends CollectionKey = CollectionKey>(
  options?: CollectionOptions<Value, Key>,
): DataSource<Collection<Value, Key>>;
export function collection(options: CollectionOptions<unknown> = {}): DataSource {
  const declaration = declare(options);
  return dataSource({ kind: "collection", open: (place) => openCollection(declaration, place) });
}
