/**
 * Asks that only read, and whose result can be followed as it changes.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 * import { live, observe } from "@greenroom/actors/live";
 *
 * const List = defineActor({
 *   state: () => ({ words: ["fern"] }),
 *   asks: {
 *     add: (c, word: string) => c.set({ words: [...c.state.words, word] }),
 *     find: live((c, start: string) => c.state.words.filter((word) => word.startsWith(start))),
 *   },
 * });
 * const list = new ActorSystem().registerChild("app", "list", new List());
 * let found: string[] | null = null;
 * const stop = observe(list, "find", "f", ([words]) => found = words);
 * await list.ask("add", "fig");
 * assert.deepEqual(found, ["fern", "fig"]);
 * stop();
 * ```
 *
 * @module
 */
export { live } from "./handler.ts";
export { observe } from "./observe.ts";
