/**
 * Actors in workers.
 *
 * ```ts no-run
 * import { ActorSystem } from "@greenroom/actors";
 * import { ActorWorker } from "@greenroom/actors/bridge/worker";
 *
 * const spawn = () => new Worker(new URL("./search.worker.js", import.meta.url), { type: "module" });
 * const search = new ActorSystem().registerChild("app", "search", new ActorWorker(spawn));
 * await search.ask("find", "fern");
 * ```
 *
 * @module
 */
export { MessagePortTransport } from "../transports/message_port.ts";
export { ActorWorker } from "./actor_worker.ts";
export { ActorPureWW } from "./serve.ts";
