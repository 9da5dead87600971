/**
 * Actors hold an application's business logic. Components ask them to do things and subscribe to
 * what they publish.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 *
 * const Counter = defineActor({
 *   state: () => ({ count: 0 }),
 *   asks: { add: (c, amount: number) => c.set({ count: c.state.count + amount }) },
 * });
 * const counter = new ActorSystem().registerChild("app", "counter", new Counter());
 * await counter.ask("add", 2);
 * assert.equal(counter.peek("count"), 2);
 * ```
 *
 * @module
 */
export { Actor } from "./core/actor/actor.ts";
export type { DataSource } from "./core/data/actor_data.ts";
export type { ActorSocket } from "./core/define_actor/socket.ts";
export { atomic } from "./core/define_actor/atomic/mod.ts";
export { defineActor, event } from "./core/define_actor/mod.ts";
export type {
  ActorClass,
  ActorContext,
  AskFailure,
  AsksOf,
  TopicsOf,
} from "./core/define_actor/types.ts";
export type { ActorSystemOptions } from "./core/system/directory.ts";
export type { PersistenceConfig } from "./core/persistence/persistence.ts";
export { persistTo } from "./core/persistence/persist_to.ts";
export { PersistentActor } from "./core/persistence/persistent_actor.ts";
export type { StorageAdapter } from "./core/persistence/slots.ts";
export { ActorRef } from "./core/actor/ref.ts";
export type { ActorError, ActorResult } from "./core/base/result.ts";
export { parseSnapshot, serializeSnapshot } from "./core/system/snapshot.ts";
export type { SupervisionConfig } from "./core/system/supervision.ts";
export { ActorSystem } from "./core/system/system.ts";
export type {
  ActorAskMap,
  ActorConnection,
  ActorSnapshot,
  AskContext,
  AskHandler,
  AskMiddleware,
  AskOptions,
  Caller,
  Connection,
  IActorRef,
  PeerRef,
} from "./core/base/types.ts";
