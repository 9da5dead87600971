// A machine and the actors that it has invoked or spawned, to any depth.
import { type AnyActor, type AnyMachineSnapshot, isMachineSnapshot } from "xstate";

/** The keys in `children` that lead from the root to an actor. Unlike its session id, it outlasts a restart. */
export type Path = readonly string[];

/** `undefined` for an actor that is not a machine. */
export function machineStateOf(actor: AnyActor): AnyMachineSnapshot | undefined {
  const snapshot = actor.getSnapshot();
  return isMachineSnapshot(snapshot) ? snapshot : undefined;
}

export function childrenOf(actor: AnyActor): Record<string, AnyActor | undefined> {
  return machineStateOf(actor)?.children ?? {};
}

export function isActive(actor: AnyActor): boolean {
  return actor.getSnapshot().status === "active";
}

/** The actor, and all below it. */
export function* actorsFrom(actor: AnyActor): Iterable<AnyActor> {
  yield actor;
  for (const child of Object.values(childrenOf(actor))) if (child) yield* actorsFrom(child);
}

/** `undefined` for an actor that is not, or no longer, in the tree. */
export function pathTo(root: AnyActor, actor: AnyActor): Path | undefined {
  if (actor === root) return [];
  const parent = actor._parent as AnyActor | undefined;
  const above = parent && pathTo(root, parent);
  if (!above) return;
  const siblings = childrenOf(parent);
  const key = siblings[actor.id] === actor
    ? actor.id
    : Object.keys(siblings).find((key) => siblings[key] === actor);
  return key === undefined ? undefined : [...above, key];
}

export function actorAt(root: AnyActor, path: Path): AnyActor | undefined {
  return path.reduce<AnyActor | undefined>((actor, key) => actor && childrenOf(actor)[key], root);
}

/** Whether a promise, a callback or an observable is at work. Machines and reducers only wait for events. */
export function isWorking(root: AnyActor): boolean {
  for (const actor of actorsFrom(root)) {
    if (isActive(actor) && !machineStateOf(actor) && actor.logic.start) return true;
  }
  return false;
}
