// A store whose actors have been moved makes no new ones of their types, which would be left behind.
import { type ActorError, failure } from "../../base/result.ts";
import type { ActorChange } from "../commit/store.ts";
import type { HostServices } from "./services.ts";

/** It has no slash, and so is no actor's. */
const ID = "%moved";
const KEY = "types";

/** By host, once it has been read. */
export const movedTypes: WeakMap<object, readonly string[]> = /* @__PURE__ */ new WeakMap();

/** A host with a `home` has one actor of a cluster, and a store with no `snapshot` cannot be exported. */
export async function readMovedTypes(
  host: Pick<HostServices, "committer">,
): Promise<readonly string[]> {
  const { store } = host.committer;
  if ("home" in host || !store.snapshot) return [];
  return JSON.parse((await store.read(ID)).rows.get(KEY) ?? "[]");
}

export function movingTypes(types: readonly string[]): ActorChange {
  const rows = new Map([[KEY, types.length ? JSON.stringify(types) : null]]);
  return { actor: ID, rows, wakeAt: undefined, sameWakeAt: true };
}

export function notCreatedHere(id: string): ActorError {
  const message = `"${id}" is not created, since an export has moved its type to another host.`;
  return failure("ACTOR_STOPPED", message)[1];
}
