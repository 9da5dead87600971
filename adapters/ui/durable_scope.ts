import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import type { AnyAsks, AnyTopics } from "../../core/base/types.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import { type DurableActors, DurableRef } from "../../core/durable/ref.ts";
import { createSelection, type Select } from "./selection.ts";
import type { Box } from "./topic_observer.ts";

/** A component that has used more refs than this forgets the one that it used longest ago. */
const MAX_REFS = 10_000;

/** What a provider holds: the result of `connect`, `shareAcrossTabs` or `durableActors`, or a mock. */
export interface DurableSource {
  /** A ref to the actor of this type and key, or a stand-in for one. */
  ref(type: string, key: ActorKey, options?: { input?: unknown }): object;
}

/** Actors of any type, with any asks and topics. */
export type UntypedActors = Record<
  string,
  new (input?: unknown) => { "~types"?: { asks: AnyAsks; topics: AnyTopics } }
>;

/** One component's durable refs: `ref` gives the same one for the same type and key. */
export type DurableRefs<Actors> = Pick<DurableActors<Actors>, "ref">;

interface Entry {
  readonly ref: object;
  /** Gives the same box while the input has the same content. */
  readonly compare: Select;
  input: Box;
}

const owned = /* @__PURE__ */ new WeakSet<object>();

/** Whether the ref is a component's own, from `durableScope`. */
export function isScoped(ref: object): boolean {
  return owned.has(ref);
}

export function expectActors(actors: DurableSource): void {
  expect(actors?.ref, "actors", "an object with ref()", actors);
}

export function missingActors(remedy: string): never {
  throw new Error(`No durable actors were provided. ${remedy}`);
}

/** A mock may give one ref to many, so a component closes only copies, which share just the link. */
function own(given: object): object {
  expect(given, "The result of actors.ref()", "a ref", given);
  if (!(given instanceof DurableRef)) return given;
  const copy = new DurableRef(given[INTERNALS]);
  owned.add(copy);
  return copy;
}

/** The refs for one component, and the way to close them. They stay usable after that. */
export function durableScope<Actors>(
  actors: DurableSource,
): [refs: DurableRefs<Actors>, close: () => void] {
  /** In the order of their last use. */
  const entries = new Map<string, Entry>();

  function ref(...args: Parameters<DurableSource["ref"]>) {
    const [type, key, options] = args;
    const id = durableId(type, key);
    let entry = entries.get(id);
    const compare = entry?.compare ?? createSelection();
    const input = compare({ value: options?.input }, (value) => value);
    entry ??= { ref: own(actors.ref(...args)), compare, input };
    if (entry.input !== input && isScoped(entry.ref)) {
      // Props may change one by one, so the input that came with a new key may be the old key's.
      Object.assign(entry.ref, { [INTERNALS]: (actors.ref(...args) as DurableRef)[INTERNALS] });
      entry.input = input;
    }
    entries.delete(id);
    entries.set(id, entry);
    if (entries.size > MAX_REFS) entries.delete(entries.keys().next().value!);
    return entry.ref;
  }

  function close() {
    for (const { ref } of entries.values()) if (isScoped(ref)) (ref as DurableRef).close();
  }

  return [{ ref } as DurableRefs<Actors>, close];
}
