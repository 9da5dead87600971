/**
 * Vue 3: composables for an actor's topics and asks.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { MockActorRef } from "@greenroom/actors/testing";
 * import { useActorSubscribe } from "@greenroom/actors/vue";
 *
 * const basket = new MockActorRef();
 * const total = useActorSubscribe(basket, "total");
 * basket.emit("total", 12, true);
 * assert.equal(total.value, 12);
 * ```
 *
 * @module
 */
import {
  type App,
  computed,
  getCurrentInstance,
  getCurrentScope,
  inject,
  type MaybeRefOrGetter,
  onMounted,
  onScopeDispose,
  provide,
  type ShallowRef,
  shallowRef,
  ssrContextKey,
  toValue,
  triggerRef,
  watch,
} from "vue";
import type { ActorRef } from "../../core/actor/ref.ts";
import { expectFunction } from "../../core/base/options.ts";
import type { ActorError } from "../../core/base/result.ts";
import type { ActorSystem } from "../../core/system/system.ts";
import type {
  ActorSnapshot,
  AnyAsks,
  AnyTopics,
  AskOptions,
  ResultOf,
} from "../../core/base/types.ts";
import type { ActorSource, IfGiven } from "../../core/define_actor/actor_source.ts";
import type { AsksOf, TopicsOf } from "../../core/define_actor/types.ts";
import { type AskControls, type AskState, observeAsk } from "./ask_observer.ts";
import {
  type DurableRefs,
  durableScope,
  type DurableSource,
  expectActors,
  isScoped,
  missingActors,
  type UntypedActors,
} from "./durable_scope.ts";
import { listen } from "./event_listener.ts";
import { hydrateOnce, missingSystem } from "./hydration.ts";
import type { AskTarget, NameFor, NameIn, TopicSource } from "./source.ts";
import { observeTopic } from "./topic_observer.ts";
import {
  type LiveArgs,
  type LivePayload,
  type Observable,
  topicFor,
} from "../../core/live/observe.ts";
import { createQueries, keyOf, type QueryState } from "./query_observer.ts";

const SYSTEM = /* @__PURE__ */ Symbol("ActorSystem");
const ACTORS = /* @__PURE__ */ Symbol("DurableActors");

/** What `useActorAsk` returns. */
export type AskRefs<Ask> =
  & AskControls<Ask>
  & { readonly [Key in keyof AskState]: Readonly<ShallowRef<AskState<ResultOf<Ask>>[Key]>> };

/** What `useActorQuery` returns. */
export type QueryRefs<Ask> = {
  readonly [Key in keyof QueryState]: Readonly<ShallowRef<QueryState<ResultOf<Ask>>[Key]>>;
};

/** A server never disposes of a component, so it must not subscribe. */
function rendersOnServer(): boolean {
  return !!getCurrentInstance() && !!inject(ssrContextKey, null);
}

/** During setup a component has an element only if it is being hydrated. */
function isHydrating(): boolean {
  const component = getCurrentInstance();
  return !!component?.vnode.el && !component.isMounted;
}

/**
 * Keeps a subscription to whatever the arguments now name, until the scope ends. `prepare` runs as
 * soon as they change, and returns the function that subscribes.
 */
function keepSubscribed<Source extends object>(
  ref: MaybeRefOrGetter<Source>,
  topic: MaybeRefOrGetter<string>,
  prepare: (ref: Source, topic: string) => () => () => void,
): void {
  watch([() => toValue(ref), () => toValue(topic)], ([ref, topic], before, onCleanup) => {
    const subscribe = prepare(ref, topic);
    if (!before?.[0] || !isScoped(ref)) return onCleanup(subscribe());
    // Props change one by one, and subscribing to a half-changed key would create that actor.
    let stop: (() => void) | undefined;
    let isStale = false;
    onCleanup(() => (isStale = true, stop?.()));
    queueMicrotask(() => isStale || (stop = subscribe()));
  }, { immediate: true, flush: "sync" });
}

/** A shallow ref of the topic's value. Either argument may be a Vue ref or a getter. */
export function useActorSubscribe<Topics, Topic extends keyof Topics & string>(
  ref: MaybeRefOrGetter<TopicSource<Topics>>,
  topic: MaybeRefOrGetter<Topic>,
): Readonly<ShallowRef<Topics[Topic] | undefined>>;
/** The same, with the value's type given. */
export function useActorSubscribe<Value = never>(
  ref: MaybeRefOrGetter<TopicSource>,
  topic: MaybeRefOrGetter<NameFor<Value>>,
): Readonly<ShallowRef<NoInfer<Value> | undefined>>;
export function useActorSubscribe(
  ref: MaybeRefOrGetter<TopicSource>,
  topic: MaybeRefOrGetter<string>,
): unknown {
  const observe = () => observeTopic(toValue(ref), toValue(topic));
  if (rendersOnServer()) return shallowRef(observe().current().value);

  const value = shallowRef<unknown>();
  function follow() {
    keepSubscribed(ref, topic, () => {
      const observer = observe();
      value.value = observer.current().value;
      return () =>
        observer.subscribe(() => {
          const next = observer.current().value;
          if (Object.is(value.value, next)) triggerRef(value);
          else value.value = next;
        });
    });
  }
  if (isHydrating()) {
    value.value = observe().onServer().value;
    onMounted(() => {
      follow();
      triggerRef(value);
    });
  } else follow();
  return value;
}

/** A shallow ref of why the topic cannot be had, or of `null`. */
export function useActorError<Topics>(
  ref: MaybeRefOrGetter<TopicSource<Topics>>,
  topic: MaybeRefOrGetter<NameIn<Topics>>,
): Readonly<ShallowRef<ActorError | null>> {
  const error = shallowRef<ActorError | null>(null);
  function follow() {
    keepSubscribed(ref, topic, (ref, topic) => {
      const { current, subscribe } = observeTopic(ref, topic);
      error.value = null;
      return () => subscribe(() => error.value = current().error ?? null);
    });
  }
  if (isHydrating()) onMounted(follow);
  else if (!rendersOnServer()) follow();
  return error;
}

/** Calls back with each event, until the component or effect scope ends. */
export function useActorEvent<Topics, Topic extends keyof Topics & string>(
  ref: MaybeRefOrGetter<TopicSource<Topics>>,
  topic: MaybeRefOrGetter<Topic>,
  callback: (payload: Topics[Topic]) => unknown,
): void;
/** The same, with the payload's type given. */
export function useActorEvent<Payload = never>(
  ref: MaybeRefOrGetter<TopicSource>,
  topic: MaybeRefOrGetter<NameFor<Payload>>,
  callback: (payload: NoInfer<Payload>) => unknown,
): void;
export function useActorEvent(
  ref: MaybeRefOrGetter<TopicSource>,
  topic: MaybeRefOrGetter<string>,
  callback: (payload: never) => unknown,
): void {
  expectFunction(callback, "callback");
  if (!rendersOnServer()) {
    keepSubscribed(ref, topic, (ref, topic) => () => listen(ref, topic, callback));
  }
}

/** A function that makes the ask, and shallow refs of where its last call stands. */
export function useActorAsk<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
  ref: MaybeRefOrGetter<AskTarget<Asks>>,
  asktype: MaybeRefOrGetter<Name>,
): AskRefs<Asks[Name]>;
export function useActorAsk(
  ref: MaybeRefOrGetter<AskTarget>,
  asktype: MaybeRefOrGetter<string>,
): unknown {
  const [target, name] = [computed(() => toValue(ref)), computed(() => toValue(asktype))];
  const observer = computed(() => observeAsk(target.value, name.value));
  const state = shallowRef(observer.value.current());
  watch(observer, ({ subscribe, current }, _, onCleanup) => {
    state.value = current();
    onCleanup(subscribe(() => state.value = current()));
  }, { immediate: true, flush: "sync" });
  return {
    call: (payload?: unknown, options?: AskOptions) => observer.value.call(payload, options),
    reset: () => observer.value.reset(),
    loading: computed(() => state.value.loading),
    data: computed(() => state.value.data),
    error: computed(() => state.value.error),
  };
}

/** Shallow refs of the latest result of a live ask. Each argument may be a Vue ref or a getter. */
export function useActorQuery<
  Asks = AnyAsks,
  Name extends keyof Asks & string = keyof Asks & string,
>(
  ref: MaybeRefOrGetter<Observable<Asks>>,
  name: MaybeRefOrGetter<Name>,
  ...payload: LiveArgs<NoInfer<Asks[Name]>, MaybeRefOrGetter<LivePayload<NoInfer<Asks[Name]>>>>
): QueryRefs<Asks[Name]>;
export function useActorQuery(
  ref: MaybeRefOrGetter<Observable>,
  name: MaybeRefOrGetter<string>,
  payload?: unknown,
): unknown {
  const queries = createQueries();
  const topic = computed(() => topicFor(toValue(ref), toValue(name), toValue(payload)));
  const observe = () => queries(toValue(ref), toValue(name), topic.value);
  const first = observe();
  const state = shallowRef(isHydrating() ? first.onServer() : first.current());
  /** The first one may have the server's result to show until its own comes. */
  let unused: { ref: Observable; key: string } | undefined = {
    ref: toValue(ref),
    key: keyOf(topic.value),
  };
  function follow() {
    keepSubscribed(ref, () => keyOf(topic.value), (ref, key) => {
      const { current, subscribe } = unused?.ref === ref && unused.key === key ? first : observe();
      unused = undefined;
      state.value = current();
      return () => subscribe(() => state.value = current());
    });
  }
  if (isHydrating()) onMounted(follow);
  else if (!rendersOnServer()) follow();
  return {
    data: computed(() => state.value.data),
    error: computed(() => state.value.error),
    loading: computed(() => state.value.loading),
  };
}

/**
 * Gives a system to the components inside this one or, with `app`, to the whole application.
 * `snapshot` is what the server rendered from.
 */
export function provideActorSystem(
  system: ActorSystem,
  { snapshot, app }: { snapshot?: ActorSnapshot | undefined; app?: App } = {},
): void {
  const provider = providerOf(app, "provideActorSystem(system, { app })");
  hydrateOnce(system, snapshot);
  provider(SYSTEM, system);
}

/** Gives durable actors to the components inside this one or, with `app`, to the whole application. */
export function provideDurableActors(actors: DurableSource, { app }: { app?: App } = {}): void {
  expectActors(actors);
  providerOf(app, "provideDurableActors(actors, { app })")(ACTORS, actors);
}

function providerOf(app: App | undefined, usage: string): (key: symbol, value: object) => void {
  if (app) return (key, value) => app.provide(key, value);
  if (getCurrentInstance()) return provide;
  throw new Error(`Outside a component's setup, call ${usage}.`);
}

/** The provided durable actors. Their refs are stable, and are closed when the component unmounts. */
export function useDurableActors<Actors = UntypedActors>(): DurableRefs<Actors> {
  const actors = inject<DurableSource | null>(ACTORS, null) ??
    missingActors("Call provideDurableActors() in a parent component.");
  const [refs, close] = durableScope<Actors>(actors);
  if (getCurrentScope()) onScopeDispose(close);
  return refs;
}

/** A ref from the provided system. It is closed when the component unmounts. */
export function useActorRef<Source extends ActorSource = never>(
  widgetid: IfGiven<Source>,
  address: string,
): ActorRef<AsksOf<NoInfer<Source>>, TopicsOf<NoInfer<Source>>>;
/** The same, with the types given as maps, or not at all. */
export function useActorRef<Asks = AnyAsks, Topics = AnyTopics>(
  widgetid: string,
  address: string,
): ActorRef<Asks, Topics>;
export function useActorRef<Asks = AnyAsks, Topics = AnyTopics>(
  widgetid: string,
  address: string,
): ActorRef<Asks, Topics> {
  const system = inject<ActorSystem | null>(SYSTEM, null) ??
    missingSystem("Call provideActorSystem() in a parent component.");
  const ref = system.actorOfChild<Asks, Topics>(widgetid, address);
  if (getCurrentScope()) onScopeDispose(() => ref.close());
  return ref;
}
