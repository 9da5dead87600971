/**
 * Actors whose state, schedules and queues are committed to a store before anyone sees them.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 *
 * const Counter = defineActor({
 *   state: () => ({ count: 0 }),
 *   asks: { add: (c) => c.set({ count: c.state.count + 1 }) },
 * });
 * const options = { actors: { counter: Counter }, store: memoryStore() };
 * const before = durableActors(options);
 * await before.ref("counter", "visits").ask("add");
 * await before.close();
 * assert.deepEqual(await durableActors(options).ref("counter", "visits").waitFor("count"), [1, null]);
 * ```
 *
 * @module
 */
export { durableActors, type DurableOptions } from "./in_process.ts";
export type { ActorKey } from "./key.ts";
export { memoryStore } from "./commit/memory_store.ts";
export type { FailedMessage } from "./parts/jobs/inbox.ts";
export type { DurableActors, DurableRef, HostedActors, KeyPage, ListOptions } from "./ref.ts";
export type {
  ActorChange,
  ActorStore,
  RowRange,
  StoredActor,
  StoreSnapshot,
} from "./commit/store.ts";
