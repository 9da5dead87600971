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
import { getAllContexts, getContext, onDestroy, onMount, setContext } from "svelte";
import { derived, type Readable, readable } from "svelte/store";
import { INTERNALS } from "../../core/base/internals.ts";
import { expectFunction } from "../../core/base/options.ts";
import type { ActorError } from "../../core/base/result.ts";
import { ActorSystem } from "../../core/system/system.ts";
import type { ActorSnapshot, AnyAsks, ResultOf } from "../../core/base/types.ts";
import { type AskControls, type AskState, observeAsk } from "./ask_observer.ts";
import {
  type DurableRefs,
  durableScope,
  type DurableSource,
  expectActors,
  missingActors,
  type UntypedActors,
} from "./durable_scope.ts";
import { listen } from "./event_listener.ts";
import { hydrateOnce, isServer, missingSystem } from "./hydration.ts";
import {
  type AskTarget,
  expectSource,
  linkOf,
  type NameFor,
  type NameIn,
  type TopicSource,
} from "./source.ts";
import { type Box, observeTopic } from "./topic_observer.ts";
import {
  type LiveArgs,
  type LivePayload,
  type Observable,
  topicFor,
} from "../../core/live/observe.ts";
import { createQueries, keyOf, type QueryState } from "./query_observer.ts";

/**
 * Svelte does not tell a component that it is being hydrated, so `setActorSystem` marks the system
 * until it has mounted. The value is the stores that wait to go live; the entry ends with the mount.
 */
const hydrating = /* @__PURE__ */ new WeakMap<object, Set<() => void>>();

const ACTORS = /* @__PURE__ */ Symbol("DurableActors");

/** A value, or a store of one. While the store holds `undefined`, there is none yet. */
type MaybeStore<T> = T | Readable<T | undefined>;

/** What `actorAsk` returns. */
export type AskStores<Ask> =
  & AskControls<Ask>
  & { readonly [Key in keyof AskState]: Readable<AskState<ResultOf<Ask>>[Key]> };

/** What `actorQuery` returns. */
export type QueryStores<Ask> = {
  readonly [Key in keyof QueryState]: Readable<QueryState<ResultOf<Ask>>[Key]>;
};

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
  return topicStore(ref, topic, (box) => box.value);
}

/** A store of why the topic cannot be had, or of `null`. */
export function actorError<Topics>(
  ref: TopicSource<Topics>,
  topic: NameIn<Topics>,
): Readable<ActorError | null> {
  return topicStore(ref, topic, (box) => box.error ?? null);
}

/** Svelte subscribes to stores on a server too, which would make `connect` open a socket there. */
function rendersOnServer(): boolean {
  try {
    return isServer() && !!getAllContexts();
  } catch {
    // Outside a component, as in a test, stores are live.
    return false;
  }
}

/** Calls `show` with each state of the observer. Returns its undoing, if there is anything to undo. */
function showStates<State>(
  ref: TopicSource,
  observer: { current(): State; onServer(): State; subscribe(onChange: () => void): () => void },
  show: (state: State) => void,
): (() => void) | void {
  const update = () => show(observer.current());
  if (rendersOnServer()) return update();
  const waiting = hydrating.get(linkOf(ref)?.router ?? ref);
  let stop: () => void;
  function goLive() {
    update();
    stop = observer.subscribe(update);
  }
  if (waiting) {
    show(observer.onServer());
    waiting.add(goLive);
    stop = () => waiting.delete(goLive);
  } else goLive();
  return () => stop();
}

function topicStore<T>(ref: TopicSource, topic: string, pick: (box: Box) => T): Readable<T> {
  const observer = observeTopic(ref, topic);
  return readable<T>(undefined, (set) => showStates(ref, observer, (box) => set(pick(box))));
}

/** A ref has `subscribe` too, but only a ref has `peek`. */
function storeOf<T extends TopicSource | string>(given: MaybeStore<T>): Readable<T | undefined> {
  const isStore = Object(given) === given && "subscribe" in Object(given) &&
    !("peek" in Object(given));
  return isStore ? given as Readable<T | undefined> : readable(given as T);
}

/** Calls back with each event, until the component is destroyed. Call it as you would `onMount`. */
export function onActorEvent<Topics, Topic extends keyof Topics & string>(
  ref: MaybeStore<TopicSource<Topics>>,
  topic: MaybeStore<Topic>,
  callback: (payload: Topics[Topic]) => unknown,
): void;
/** The same, with the payload's type given. */
export function onActorEvent<Payload = never>(
  ref: MaybeStore<TopicSource>,
  topic: MaybeStore<NameFor<Payload>>,
  callback: (payload: NoInfer<Payload>) => unknown,
): void;
export function onActorEvent(
  ref: MaybeStore<TopicSource>,
  topic: MaybeStore<string>,
  callback: (payload: never) => unknown,
): void {
  expectFunction(callback, "callback");
  const source = storeOf(ref);
  if (source !== ref) expectSource(ref as TopicSource);
  if (rendersOnServer()) return;
  let heard: [source?: TopicSource | undefined, topic?: string | undefined] = [];
  let stop: (() => void) | undefined;
  onDestroy(() => (unfollow(), stop?.()));
  const unfollow = derived([source, storeOf(topic)], ([source, topic]) => [source, topic] as const)
    .subscribe(([source, topic]) => {
      // A store also tells of an object that is set again.
      if (source === heard[0] && topic === heard[1]) return;
      heard = [source, topic];
      stop?.();
      stop = source && topic !== undefined ? listen(source, topic, callback) : undefined;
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

/** Stores of the latest result of a live ask. Give the payload as a store to keep the data while it changes. */
export function actorQuery<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
  ref: Observable<Asks>,
  name: Name,
  ...payload: LiveArgs<
    NoInfer<Asks[Name]>,
    LivePayload<NoInfer<Asks[Name]>> | Readable<LivePayload<NoInfer<Asks[Name]>>>
  >
): QueryStores<Asks[Name]>;
export function actorQuery(ref: Observable, name: string, payload?: unknown): unknown {
  topicFor(ref, name, undefined);
  const queries = createQueries();
  // A payload is data, so only a store has a function.
  const isStore = typeof (payload as Partial<Readable<unknown>> | null)?.subscribe === "function";
  const payloads = isStore ? payload as Readable<unknown> : readable(payload);
  const state = readable<QueryState>(undefined, (set) => {
    let key: string | undefined;
    let stop: (() => void) | void;
    const unfollow = payloads.subscribe((payload) => {
      const topic = topicFor(ref, name, payload);
      if (keyOf(topic) === key) return;
      key = keyOf(topic);
      stop?.();
      stop = showStates(ref as unknown as TopicSource, queries(ref, name, topic), set);
    });
    return () => (unfollow(), stop?.());
  });
  const store = (key: keyof QueryState) => derived(state, (state) => state[key]);
  return { data: store("data"), error: store("error"), loading: store("loading") };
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

/** Gives the components inside durable actors, and returns them. */
export function setDurableActors<Source extends DurableSource>(actors: Source): Source {
  expectActors(actors);
  return setContext(ACTORS, actors);
}

/** The durable actors that a parent has set. Their refs are stable, and are closed with the component. */
export function getDurableActors<Actors = UntypedActors>(): DurableRefs<Actors> {
  const actors = getContext<DurableSource | undefined>(ACTORS) ??
    missingActors("Call setDurableActors() in a parent component.");
  const [refs, close] = durableScope<Actors>(actors);
  onDestroy(close);
  return refs;
}
