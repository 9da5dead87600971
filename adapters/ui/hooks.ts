import type { ActorRef } from "../../core/actor/ref.ts";
import type { ActorSystem } from "../../core/system/system.ts";
import type { ActorSnapshot, AnyAsks, AnyTopics, ResultOf } from "../../core/base/types.ts";
import type { ActorSource, IfGiven } from "../../core/define_actor/actor_source.ts";
import type { AsksOf, TopicsOf } from "../../core/define_actor/types.ts";
import { type AskControls, type AskState, observeAsk } from "./ask_observer.ts";
import { hydrateOnce, missingSystem } from "./hydration.ts";
import { createSelection } from "./selection.ts";
import type { AskTarget, NameFor, TopicSource } from "./source.ts";
import { observeTopic } from "./topic_observer.ts";

/** What React or Preact supplies. */
export interface Runtime {
  useMemo<T>(make: () => T, dependencies: unknown[]): T;
  useEffect(effect: () => void | (() => void), dependencies: unknown[]): void;
  useSyncExternalStore<T>(
    subscribe: (onChange: () => void) => () => void,
    get: () => T,
    getOnServer: () => T,
  ): T;
  /** The nearest provider's system. */
  useProvided(): ActorSystem | undefined;
  provide(system: ActorSystem, children: unknown): unknown;
}

/** The props of `ActorProvider`. */
export interface ProviderProps<Children> {
  /** The system for the components inside. */
  system: ActorSystem;
  /** What the server rendered from. It is read when the provider mounts or `system` changes. */
  snapshot?: ActorSnapshot | undefined;
  /** The components. */
  children?: Children;
}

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
  /** Gives the components inside a system. */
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

export function createHooks<Children, Element>(runtime: Runtime): Hooks<Children, Element> {
  const { useMemo, useEffect, useSyncExternalStore } = runtime;

  function useActorSystem() {
    return runtime.useProvided() ??
      missingSystem("Wrap this component in <ActorProvider system={...}>.");
  }

  return {
    useActorSystem,
    useActorSubscribe(ref: TopicSource, topic: string) {
      const { subscribe, current, onServer } = useMemo(() => observeTopic(ref, topic), [
        ref,
        topic,
      ]);
      return useSyncExternalStore(subscribe, current, onServer).value as never;
    },
    useActorSelector(ref, topic, selector, isEqual) {
      const [observer, select] = useMemo(
        () => [observeTopic(ref, topic), createSelection()] as const,
        [ref, topic],
      );
      return useSyncExternalStore(
        observer.subscribe,
        () => select(observer.current(), selector, isEqual),
        () => select(observer.onServer(), selector, isEqual),
      ).value as never;
    },
    useActorAsk(ref, asktype) {
      const { subscribe, current, call, reset } = useMemo(() => observeAsk(ref, asktype), [
        ref,
        asktype,
      ]);
      const state = useSyncExternalStore(subscribe, current, current);
      return useMemo(() => ({ ...state, call, reset }), [state, call]) as never;
    },
    ActorProvider({ system, snapshot, children }) {
      // During the render, because the children's first render needs the values.
      useMemo(() => hydrateOnce(system, snapshot, true), [system]);
      useEffect(() => hydrateOnce(system, snapshot), [system]);
      return runtime.provide(system, children) as Element;
    },
    useActorRef(widgetid: string, address: string) {
      const system = useActorSystem();
      const ref = useMemo(() => system.actorOfChild(widgetid, address), [
        system,
        widgetid,
        address,
      ]);
      useEffect(() => () => ref.close(), [ref]);
      return ref as never;
    },
  };
}
