import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { entriesOf } from "../../core/system/snapshot_entries.ts";
import type { ActorSystem } from "../../core/system/system.ts";
import type { ActorSnapshot } from "../../core/base/types.ts";
import { linkOf, type TopicSource } from "./source.ts";

export function isServer(): boolean {
  return typeof document === "undefined";
}

/** What a server will have rendered for a topic whose value is `live` here. */
export function serverValue(source: TopicSource, topic: string, live: unknown): unknown {
  const link = linkOf(source);
  const address = isServer() ? undefined : link?.router?.find(link.actorid);
  const hydrated = address?.hydrated ?? link?.hydrated;
  if (hydrated && Object.hasOwn(hydrated, topic)) return hydrated[topic];
  const defaults = address?.instance?.persister?.defaults;
  return defaults?.has(topic) ? defaults.get(topic) : live;
}

/**
 * Hydrates the actors that have not had this snapshot yet, so that mounting again resets nothing.
 * With `unwatchedOnly`, it leaves out those with subscribers, which a render must not update.
 */
export function hydrateOnce(
  system: ActorSystem,
  snapshot: ActorSnapshot | undefined,
  unwatchedOnly?: boolean,
): void {
  expectSystem(system);
  const due = entriesOf(snapshot ?? {}).filter(([id, values]) => {
    const cell = system[INTERNALS].find(id);
    return cell?.hydrated !== values && !(unwatchedOnly && cell?.topics.subscribers);
  });
  system.hydrate(Object.fromEntries(due));
}

export function expectSystem(system: ActorSystem): void {
  expect(system?.[INTERNALS] && system.hydrate, "system", "an ActorSystem", system);
}

export function missingSystem(remedy: string): never {
  throw new Error(`No ActorSystem was provided. ${remedy}`);
}
