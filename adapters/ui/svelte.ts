/**
 * Svelte 4 and 5: stores for an actor's topics and asks.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { get } from "svelte/store";
 * import { actorSubscribe } from "@greenroom/actors/svelte";
 * import { MockActorRef } from "@greenroom/actors/testing";
 *
 * const basket = new MockActorRef();
 * basket.emit("total", 12, true);
 * assert.equal(get(actorSubscribe(basket, "total")), 12);
 * ```
 *
 * @module
 */
import { getContext, onDestroy, onMount, setContext } from "svelte";
import { type Readable, readable } from "svelte/store";
import { INTERNALS } from "../../core/base/internals.ts";
import { ActorSystem } from "../../core/system/system.ts";
import type { ActorSnapshot, AnyAsks, ResultOf } from "../../core/base/types.ts";
import { type AskControls, type AskState, observeAsk } from "./ask_observer.ts";
import { hydrateOnce, isServer, missingSystem } from "./hydration.ts";
import { type AskTarget, linkOf, type NameFor, type TopicSource } from "./source.ts";
import { observeTopic } from "./topic_observer.ts";

/**
 * Svelte does not tell a component that it is being hydrated, so `setActorSystem` marks the system
 * until it has mounted. The value is the stores that wait to go live; the entry ends with the mount.
 */
const hydrating = /* @__PURE__ */ new WeakMap<object, Set<() => void>>();

/** What `actorAsk` returns. */
export type AskStores<Ask> =
  & AskControls<Ask>
  & { readonly [Key in keyof AskState]: Readable<AskState<ResultOf<Ask>>[Key]> };

/** A store of the topic's value, which is `undefined` while it has none. */
export function actorSubscribe<Topics, Topic extends keyof Topics & string>(
  ref: TopicSource<Topics>,
  topic: Topic,
): Readable<Topics[Topic] | undefined>;
/** The same, with the value's type given. */
export function actorSubscribe<Value = never>(
  ref: TopicSource,
  topic: NameFor<Value>,
): Readable<NoInfer<Value> | undefined>;
export function actorSubscribe(ref: TopicSource, topic: string): Readable<unknown> {
  const observer = observeTopic(ref, topic);
  return readable<unknown>(undefined, (set) => {
    const waiting = hydrating.get(linkOf(ref)?.router ?? ref);
    const show = () => set(observer.current().value);
    let stop: () => void;
    function goLive() {
      show();
      stop = observer.subscribe(show);
    }
    if (waiting) {
      set(observer.onServer().value);
      waiting.add(goLive);
      stop = () => waiting.delete(goLive);
    } else goLive();
    return () => stop();
  });
}

/** A function that makes the ask, and stores of where its last call stands. */
export function actorAsk<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
  ref: AskTarget<Asks>,
  asktype: Name,
): AskStores<Asks[Name]>;
export function actorAsk(ref: AskTarget, asktype: string): unknown {
  const { subscribe, current, call, reset } = observeAsk(ref, asktype);
  const store = (key: keyof AskState) =>
    readable<unknown>(undefined, (set) => {
      set(current()[key]);
      return subscribe(() => set(current()[key]));
    });
  return { call, reset, loading: store("loading"), data: store("data"), error: store("error") };
}

/**
 * Gives the components inside a system. Pass `snapshot` on a page that the server rendered: stores
 * then show its values until this component has mounted.
 */
export function setActorSystem(system: ActorSystem, snapshot?: ActorSnapshot): ActorSystem {
  hydrateOnce(system, snapshot);
  if (snapshot && !isServer() && !hydrating.has(system[INTERNALS])) {
    const waiting = new Set<() => void>();
    const mounted = () => {
      hydrating.delete(system[INTERNALS]);
      for (const goLive of waiting) if (waiting.delete(goLive)) goLive();
    };
    onMount(mounted);
    onDestroy(mounted);
    hydrating.set(system[INTERNALS], waiting);
  }
  return setContext(ActorSystem, system);
}

/** The system that a parent component has set. */
export function getActorSystem(): ActorSystem {
  return getContext<ActorSystem | undefined>(ActorSystem) ??
    missingSystem("Call setActorSystem() in a parent component.");
}
