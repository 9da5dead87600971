/**
 * The recorder behind the DevTools panel. It needs no DOM.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 * import { ActorDevTools } from "@greenroom/actors/devtools";
 *
 * const system = new ActorSystem();
 * const devtools = system.devtools = new ActorDevTools();
 * const Greeter = defineActor({ asks: { greet: () => "Hello" } });
 * await system.registerChild("app", "greeter", new Greeter()).ask("greet");
 * assert.deepEqual(devtools.getLog().map(({ type }) => type), ["register", "ask", "askreply"]);
 * ```
 *
 * @module
 */
export { ActorDevTools, type DevToolsOptions } from "./recorder.ts";
export type { AskStatsRow, DevToolsEvent, DiffEntry } from "./types.ts";
