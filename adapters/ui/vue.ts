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
import { hydrateOnce, missingSystem } from "./hydration.ts";
import type { AskTarget, NameFor, TopicSource } from "./source.ts";
import { observeTopic } from "./topic_observer.ts";

const SYSTEM = /* @__PURE__ */ Symbol("ActorSystem");

/** What `useActorAsk` returns. */
export type AskRefs<Ask> =
  & AskControls<Ask>
  & { readonly [Key in keyof AskState]: Readonly<ShallowRef<AskState<ResultOf<Ask>>[Key]>> };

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
  const component = getCurrentInstance();
  const observe = () => observeTopic(toValue(ref), toValue(topic));
  // A server never disposes of a component, so it must not subscribe.
  if (component && inject(ssrContextKey, null)) return shallowRef(observe().current().value);

  const value = shallowRef<unknown>();
  function follow() {
    watch([() => toValue(ref), () => toValue(topic)], (_, __, onCleanup) => {
      const observer = observe();
      value.value = observer.current().value;
      onCleanup(observer.subscribe(() => {
        const next = observer.current().value;
        if (Object.is(value.value, next)) triggerRef(value);
        else value.value = next;
      }));
    }, { immediate: true, flush: "sync" });
  }
  // During setup a component has an element only if it is being hydrated.
  if (component?.vnode.el && !component.isMounted) {
    value.value = observe().onServer().value;
    onMounted(() => {
      follow();
      triggerRef(value);
    });
  } else follow();
  return value;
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

/**
 * Gives a system to the components inside this one or, with `app`, to the whole application.
 * `snapshot` is what the server rendered from.
 */
export function provideActorSystem(
  system: ActorSystem,
  { snapshot, app }: { snapshot?: ActorSnapshot | undefined; app?: App } = {},
): void {
  if (!app && !getCurrentInstance()) {
    throw new Error("Outside a component's setup, call provideActorSystem(system, { app }).");
  }
  hydrateOnce(system, snapshot);
  if (app) app.provide(SYSTEM, system);
  else provide(SYSTEM, system);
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
