/**
 * Refs to actors in another tab, worker or process.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 * import { ActorBridgeClient, ActorBridgeHost } from "@greenroom/actors/bridge";
 * import { MessagePortTransport } from "@greenroom/actors/bridge/worker";
 *
 * const Greeter = defineActor({ asks: { greet: (_, name: string) => `Hello, ${name}` } });
 * const system = new ActorSystem();
 * system.registerChild("app", "greeter", new Greeter());
 *
 * const { port1, port2 } = new MessageChannel();
 * using _host = new ActorBridgeHost(system, new MessagePortTransport(port1));
 * using client = new ActorBridgeClient(new MessagePortTransport(port2));
 * assert.deepEqual(await client.remoteRef("app/greeter").ask("greet", "you"), ["Hello, you", null]);
 * ```
 *
 * @module
 */
export { ActorBridgeClient, RemoteActorRef } from "./client/client.ts";
export type { BridgeStatus } from "./client/connection.ts";
export type { BridgeClientOptions } from "./client/remote.ts";
export { ActorBridgeHost, type BridgeHostOptions } from "./host/host.ts";
export type { ActorTransport, TransportListener } from "./transport.ts";
