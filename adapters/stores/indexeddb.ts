/**
 * A store for durable actors in the browser's IndexedDB. For a page that may be open more than
 * once, use `shareAcrossTabs`, which makes one of these.
 *
 * ```ts no-run
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors } from "@greenroom/actors/durable";
 * import { indexedDbStore } from "@greenroom/actors/indexeddb";
 *
 * const Note = defineActor({ state: () => ({ text: "" }), asks: { write: (c, text: string) => c.set({ text }) } });
 * const notes = durableActors({ actors: { note: Note }, store: indexedDbStore("notes") });
 * await notes.ref("note", "shopping").ask("write", "Ferns");
 * ```
 *
 * @module
 */
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { expect } from "../../core/base/options.ts";
import { watchedIndexedDbStore } from "./indexeddb_store.ts";

/**
 * A store in the IndexedDB database `greenroom:<name>`. It opens on first use, and again whenever
 * the browser has closed it.
 */
export function indexedDbStore(name: string): ActorStore {
  expect(typeof name === "string", "name", "a string", name);
  return watchedIndexedDbStore(name);
}
