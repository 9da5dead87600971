import type { ActorRef } from "../../core/actor/ref.ts";
import { expectFunction } from "../../core/base/options.ts";
import type { ActorError } from "../../core/base/result.ts";
import type { ActorSystem } from "../../core/system/system.ts";
import type { ActorSnapshot, AnyAsks, AnyTopics, ResultOf } from "../../core/base/types.ts";
import type { ActorSource, IfGiven } from "../../core/define_actor/actor_source.ts";
import type { AsksOf, TopicsOf } from "../../core/define_actor/types.ts";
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
import { hydrateOnce, missingSystem } from "./hydration.ts";
import { createSelection } from "./selection.ts";
import type { AskTarget, NameFor, NameIn, TopicSource } from "./source.ts";
import { observeTopic } from "./topic_observer.ts";
import { type LiveArgs, type Observable, topicFor } from "../../core/live/observe.ts";
import { createQueries, keyOf, type QueryState } from "./query_observer.ts";

type UseEffect = (effect: () => void | (() => void), dependencies?: unknown[]) => void;

/** What the providers around a component hold. */
export type Provided = readonly [
  system?: ActorSystem | undefined,
  actors?: DurableSource | undefined,
];

/** What React or Preact supplies. Each hook is made from it apart, so that a bundler can drop it. */
export interface Runtime {
  useMemo<T>(make: () => T, dependencies: readonly unknown[]): T;
  useEffect: UseEffect;
  useSyncExternalStore<T>(
    subscribe: (onChange: () => void) => () => void,
    get: () => T,
    getOnServer: () => T,
  ): T;
  useProvided(): Provided;
  withProvided(provided: Provided, children: unknown): unknown;
}

/** The props of `ActorProvider`, which needs `system`, `actors` or both. */
export type ProviderProps<Children> = ({ system: ActorSystem } | { actors: DurableSource }) & {
  /** The system for the components inside. */
  system?: ActorSystem | undefined;
  /** The durable actors for the components inside. */
  actors?: DurableSource | undefined;
  /** What the server rendered `system` from. It is read when the provider mounts or `system` changes. */
  snapshot?: ActorSnapshot | undefined;
  /** The components. */
  children?: Children;
};

/** The hooks and the provider, which are the same for React and Preact. */
export interface Hooks<Children, Element> {
  /** The topic's value, from the first render on, or `undefined` if it has none. */
  useActorSubscribe: {
    <Topics, Topic extends keyof Topics & string>(
      ref: TopicSource<Topics>,
      topic: Topic,
    ): Topics[Topic] | undefined;
    <Value = never>(ref: TopicSource, topic: NameFor<Value>): NoInfer<Value> | undefined;
  };
  /** Part of a topic's value. Renders only when that changes: by content, or by `isEqual`. */
  useActorSelector<Topics, Topic extends keyof Topics & string, Selected>(
    ref: TopicSource<Topics>,
    topic: Topic,
    selector: (value: Topics[Topic] | undefined) => Selected,
    isEqual?: (a: Selected, b: Selected) => boolean,
  ): Selected;
  /** A function that makes the ask, and where its last call stands. */
  useActorAsk<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
    ref: AskTarget<Asks>,
    asktype: Name,
  ): AskControls<Asks[Name]> & AskState<ResultOf<Asks[Name]>>;
  /** The latest result of a live ask. Payloads are compared by content. */
  useActorQuery<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
    ref: Observable<Asks>,
    name: Name,
    ...payload: LiveArgs<NoInfer<Asks[Name]>>
  ): QueryState<ResultOf<Asks[Name]>>;
  /** Why the topic cannot be had, or `null`. */
  useActorError<Topics>(ref: TopicSource<Topics>, topic: NameIn<Topics>): ActorError | null;
  /** Calls the latest `callback` with each event, for as long as the component is mounted. */
  useActorEvent: {
    <Topics, Topic extends keyof Topics & string>(
      ref: TopicSource<Topics>,
      topic: Topic,
      callback: (payload: Topics[Topic]) => unknown,
    ): void;
    <Payload = never>(
      ref: TopicSource,
      topic: NameFor<Payload>,
      callback: (payload: NoInfer<Payload>) => unknown,
    ): void;
  };
  /** The provided durable actors. Their refs are stable, and are closed on unmount. */
  useDurableActors<Actors = UntypedActors>(): DurableRefs<Actors>;
  /** Gives the components inside a system, durable actors, or both. */
  ActorProvider(props: ProviderProps<Children>): Element;
  /** The nearest provider's system. */
  useActorSystem(): ActorSystem;
  /** A ref from the nearest provider's system. It is stable, and is closed on unmount. */
  useActorRef<Source extends ActorSource = never>(
    widgetid: IfGiven<Source>,
    address: string,
  ): ActorRef<AsksOf<NoInfer<Source>>, TopicsOf<NoInfer<Source>>>;
  /** The same, with the types given as maps, or not at all. */
  useActorRef<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
  ): ActorRef<Asks, Topics>;
}

type Hook<Name extends keyof Hooks<unknown, unknown>> = Hooks<unknown, unknown>[Name];

export function providerFor<Children, Element>(
  { useMemo, useEffect, useProvided, withProvided }: Runtime,
): Hooks<Children, Element>["ActorProvider"] {
  return function ActorProvider({ system, actors, snapshot, children }) {
    const outer = useProvided();
    function hydrate(unwatchedOnly?: boolean) {
      if (system || snapshot || !actors) hydrateOnce(system!, snapshot, unwatchedOnly);
    }
    // During the render, because the children's first render needs the values.
    useMemo(() => hydrate(true), [system]);
    useEffect(hydrate, [system]);
    const provided: Provided = [system ?? outer[0], actors ?? outer[1]];
    return withProvided(useMemo(() => provided, provided), children) as Element;
  };
}

export function systemHook({ useProvided }: Runtime): Hook<"useActorSystem"> {
  return () =>
    useProvided()[0] ?? missingSystem("Wrap this component in <ActorProvider system={...}>.");
}

export function refHook(runtime: Runtime): Hook<"useActorRef"> {
  const { useMemo, useEffect } = runtime;
  const useActorSystem = systemHook(runtime);
  return (widgetid: string, address: string) => {
    const system = useActorSystem();
    const ref = useMemo(() => system.actorOfChild(widgetid, address), [system, widgetid, address]);
    useEffect(() => () => ref.close(), [ref]);
    return ref as never;
  };
}

export function durableActorsHook(
  { useMemo, useEffect, useProvided }: Runtime,
): Hook<"useDurableActors"> {
  return () => {
    const actors = useProvided()[1] ??
      missingActors("Wrap this component in <ActorProvider actors={...}>.");
    expectActors(actors);
    const [refs, close] = useMemo(() => durableScope(actors), [actors]);
    useEffect(() => close, [close]);
    return refs as never;
  };
}

export function subscribeHook(
  { useMemo, useSyncExternalStore }: Runtime,
): Hook<"useActorSubscribe"> {
  return (ref: TopicSource, topic: string) => {
    const { subscribe, current, onServer } = useMemo(() => observeTopic(ref, topic), [ref, topic]);
    return useSyncExternalStore(subscribe, current, onServer).value as never;
  };
}

export function selectorHook({ useMemo, useSyncExternalStore }: Runtime): Hook<"useActorSelector"> {
  return (ref, topic, selector, isEqual) => {
    const { subscribe, current, onServer } = useMemo(() => observeTopic(ref, topic), [ref, topic]);
    const select = useMemo(createSelection, [ref, topic]);
    return useSyncExternalStore(
      subscribe,
      () => select(current(), selector, isEqual),
      () => select(onServer(), selector, isEqual),
    ).value as never;
  };
}

export function errorHook({ useMemo, useSyncExternalStore }: Runtime): Hook<"useActorError"> {
  return (ref, topic) => {
    const { subscribe, current } = useMemo(() => observeTopic(ref, topic), [ref, topic]);
    return useSyncExternalStore(subscribe, () => current().error ?? null, () => null);
  };
}

export function askHook({ useMemo, useSyncExternalStore }: Runtime): Hook<"useActorAsk"> {
  return (ref, asktype) => {
    const { subscribe, current, call, reset } = useMemo(() => observeAsk(ref, asktype), [
      ref,
      asktype,
    ]);
    const state = useSyncExternalStore(subscribe, current, current);
    return useMemo(() => ({ ...state, call, reset }), [state, call]) as never;
  };
}

export function queryHook({ useMemo, useSyncExternalStore }: Runtime): Hook<"useActorQuery"> {
  return (ref, name, ...[payload]) => {
    const queries = useMemo(createQueries, []);
    const topic = topicFor(ref, name, payload);
    const { subscribe, current, onServer } = useMemo(() => queries(ref, name, topic), [
      ref,
      keyOf(topic),
    ]);
    return useSyncExternalStore(subscribe, current, onServer) as never;
  };
}

/**
 * Listening starts in `useEarlyEffect`, before other effects can cause events. It ends with
 * `useLastingEffect`, which stays mounted while Suspense hides the component.
 */
export function eventHook(
  { useMemo }: Runtime,
  useEarlyEffect: UseEffect,
  useLastingEffect: UseEffect,
): Hook<"useActorEvent"> {
  return (ref: TopicSource, topic: string, callback: (payload: never) => unknown) => {
    expectFunction(callback, "callback");
    const listener = useMemo<{ latest?: typeof callback; stop?: (() => void) | undefined }>(
      () => ({}),
      [ref, topic],
    );
    function start() {
      listener.stop ??= listen(ref, topic, (payload) => listener.latest!(payload));
    }
    useEarlyEffect(() => {
      listener.latest = callback;
      start();
    });
    useLastingEffect(() => {
      start();
      return () => {
        listener.stop?.();
        listener.stop = undefined;
      };
    }, [listener]);
  };
}
