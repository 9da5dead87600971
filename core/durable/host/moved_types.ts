// A store whose actors have been moved makes no new ones of their types, which would be left behind.
import { type ActorError, failure } from "../../base/result.ts";
import { type ActorChange, type ActorStore, dataId } from "../commit/store.ts";

const ID = /* @__PURE__ */ dataId("%moved");
const KEY = "types";

/** By host, once it has been read. */
export const movedTypes: WeakMap<object, readonly string[]> = /* @__PURE__ */ new WeakMap();

/** Only a store with `snapshot` is ever moved as a whole. */
export async function readMovedTypes(store: ActorStore): Promise<readonly string[]> {
  const [text = "[]"] = store.snapshot && await store.readKeys?.(ID, [KEY]) || [];
  return JSON.parse(text);
}

export function movingTypes(types: readonly string[]): ActorChange {
  const rows = new Map([[KEY, types.length ? JSON.stringify(types) : null]]);
  return { actor: ID, rows, wakeAt: undefined, sameWakeAt: true };
}

export function notCreatedHere(id: string): ActorError {
  const message = `"${id}" is not created, since an export has moved its type to another host.`;
  return failure("ACTOR_STOPPED", message)[1];
}
