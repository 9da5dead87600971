/**
 * Angular 18 and later, with or without zones: signals for an actor's topics and asks.
 *
 * ```ts
 * import { actorSignal, injectActorAsk, injectActorRef } from "@greenroom/actors/angular";
 *
 * export class BasketService {
 *   readonly #basket = injectActorRef("shop", "basket");
 *   readonly total = actorSignal<number>(this.#basket, "total");
 *   readonly add = injectActorAsk(this.#basket, "add");
 * }
 * ```
 *
 * @module
 */
import {
  computed,
  DestroyRef,
  effect,
  inject,
  InjectionToken,
  NgZone,
  PLATFORM_ID,
  type Provider,
  type Signal,
  signal,
  untracked,
} from "@angular/core";
import type { ActorRef } from "../../core/actor/ref.ts";
import { expectFunction } from "../../core/base/options.ts";
import type { ActorError } from "../../core/base/result.ts";
import { ActorSystem } from "../../core/system/system.ts";
import type { AnyAsks, AnyTopics, AskOptions, ResultOf } from "../../core/base/types.ts";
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
import { expectSystem, missingSystem } from "./hydration.ts";
import { type AskTarget, linkOf, type NameFor, type NameIn, type TopicSource } from "./source.ts";
import { type Box, observeTopic } from "./topic_observer.ts";
import {
  type LiveArgs,
  type LivePayload,
  type Observable,
  topicFor,
} from "../../core/live/observe.ts";
import { createQueries, keyOf, type QueryState } from "./query_observer.ts";

const ACTORS = /* @__PURE__ */ new InjectionToken<DurableSource>("DurableActors");

/** A value, or a signal or function that gives it. */
export type MaybeSignal<T> = T | (() => T);

/** What `injectActorAsk` returns. */
export type AskSignals<Ask> =
  & AskControls<Ask>
  & { readonly [Key in keyof AskState]: Signal<AskState<ResultOf<Ask>>[Key]> };

/** What `injectActorQuery` returns. */
export type QuerySignals<Ask> = {
  readonly [Key in keyof QueryState]: Signal<QueryState<ResultOf<Ask>>[Key]>;
};

function read<T>(source: MaybeSignal<T>): T {
  return typeof source === "function" ? (source as () => T)() : source;
}

/** An actor's timers must start outside the zone, or the application never becomes stable. */
function injectOutside(): <T>(action: () => T) => T {
  const zone = inject(NgZone, { optional: true });
  return (action) => untracked(() => zone ? zone.runOutsideAngular(action) : action());
}

function injectIsServer(): boolean {
  return inject(PLATFORM_ID, { optional: true }) === "server";
}

interface Observer<State> {
  current(): State;
  subscribe(onChange: () => void): () => void;
}

/**
 * Follows the observer that `make` returns, anew whenever the arguments change. It subscribes on
 * reading, not in an effect, which would run too late to keep the old value from showing.
 */
function injectObserver<Source, Made extends Observer<unknown>>(
  ref: MaybeSignal<Source>,
  name: MaybeSignal<string>,
  make: (ref: Source, name: string) => Made,
): [observer: Signal<Made>, state: Signal<ReturnType<Made["current"]>>] {
  const outside = injectOutside();
  const changes = signal(0);
  const [currentRef, currentName] = [computed(() => read(ref)), computed(() => read(name))];
  let stop: (() => void) | undefined;
  let destroyed = false;
  inject(DestroyRef).onDestroy(() => {
    destroyed = true;
    stop?.();
  });
  const observer = computed(() => {
    const made = make(currentRef(), currentName());
    outside(() => {
      stop?.();
      made.current();
      stop = destroyed
        ? undefined
        : made.subscribe(() => untracked(() => changes.update((count) => count + 1)));
    });
    return made;
  });
  // A signal argument may be an input, which cannot be read this early.
  if (typeof ref !== "function" && typeof name !== "function") untracked(observer);
  return [
    observer,
    computed(() => (changes(), observer().current() as ReturnType<Made["current"]>)),
  ];
}

/** A server renders durable actors from their snapshot: a subscription would open a socket there. */
function forServer<Made extends Observer<unknown>>(source: TopicSource, observer: Made): Made {
  const isStill = isScoped(source) || linkOf(source)?.hydrated;
  return isStill ? { ...observer, subscribe: () => () => {} } : observer;
}

function injectBox(ref: MaybeSignal<TopicSource>, topic: MaybeSignal<string>): Signal<Box> {
  const isServer = injectIsServer();
  return injectObserver(ref, topic, (source, name) => {
    const observer = observeTopic(source, name);
    return isServer ? forServer(source, observer) : observer;
  })[1];
}

/** A signal of the topic's value. Call it in an injection context. Either argument may be a signal. */
export function actorSignal<Topics, Topic extends keyof Topics & string>(
  ref: MaybeSignal<TopicSource<Topics>>,
  topic: MaybeSignal<Topic>,
): Signal<Topics[Topic] | undefined>;
/** The same, with the value's type given. */
export function actorSignal<Value = never>(
  ref: MaybeSignal<TopicSource>,
  topic: MaybeSignal<NameFor<Value>>,
): Signal<NoInfer<Value> | undefined>;
export function actorSignal(
  ref: MaybeSignal<TopicSource>,
  topic: MaybeSignal<string>,
): Signal<unknown> {
  const box = injectBox(ref, topic);
  // A new box is news, even with the same object in it.
  return computed(() => box().value, { equal: (a, b) => typeof b !== "object" && Object.is(a, b) });
}

/** A signal of why the topic cannot be had, or of `null`. */
export function injectActorError<Topics>(
  ref: MaybeSignal<TopicSource<Topics>>,
  topic: MaybeSignal<NameIn<Topics>>,
): Signal<ActorError | null> {
  const box = injectBox(ref, topic);
  return computed(() => box().error ?? null);
}

/** Calls back with each event, in Angular's zone, until the injector or component is destroyed. */
export function injectActorEvent<Topics, Topic extends keyof Topics & string>(
  ref: MaybeSignal<TopicSource<Topics>>,
  topic: MaybeSignal<Topic>,
  callback: (payload: Topics[Topic]) => unknown,
): void;
/** The same, with the payload's type given. */
export function injectActorEvent<Payload = never>(
  ref: MaybeSignal<TopicSource>,
  topic: MaybeSignal<NameFor<Payload>>,
  callback: (payload: NoInfer<Payload>) => unknown,
): void;
export function injectActorEvent(
  ref: MaybeSignal<TopicSource>,
  topic: MaybeSignal<string>,
  callback: (payload: never) => unknown,
): void {
  expectFunction(callback, "callback");
  if (injectIsServer()) return;
  const outside = injectOutside();
  const zone = inject(NgZone, { optional: true });
  const inside = (payload: never) =>
    untracked(() => zone ? zone.run(() => callback(payload)) : callback(payload));
  const start = (source: TopicSource, name: string) => outside(() => listen(source, name, inside));
  if (typeof ref !== "function" && typeof topic !== "function") {
    inject(DestroyRef).onDestroy(start(ref, topic));
  } else {
    const [source, name] = [computed(() => read(ref)), computed(() => read(topic))];
    effect((onCleanup) => onCleanup(start(source(), name())));
  }
}

/** A function that makes the ask, and signals of where its last call stands. */
export function injectActorAsk<
  Asks = AnyAsks,
  Name extends keyof Asks & string = keyof Asks & string,
>(
  ref: MaybeSignal<AskTarget<Asks>>,
  asktype: MaybeSignal<Name>,
): AskSignals<Asks[Name]>;
export function injectActorAsk(ref: MaybeSignal<AskTarget>, asktype: MaybeSignal<string>): unknown {
  const outside = injectOutside();
  const [observer, state] = injectObserver(ref, asktype, observeAsk);
  return {
    call: (payload?: unknown, options?: AskOptions) =>
      outside(() => observer().call(payload, options)),
    reset: () => untracked(observer).reset(),
    loading: computed(() => state().loading),
    data: computed(() => state().data),
    error: computed(() => state().error),
  };
}

/** Signals of the latest result of a live ask. Call it in an injection context. Each argument may be a signal. */
export function injectActorQuery<
  Asks = AnyAsks,
  Name extends keyof Asks & string = keyof Asks & string,
>(
  ref: MaybeSignal<Observable<Asks>>,
  name: MaybeSignal<Name>,
  ...payload: LiveArgs<NoInfer<Asks[Name]>, MaybeSignal<LivePayload<NoInfer<Asks[Name]>>>>
): QuerySignals<Asks[Name]>;
export function injectActorQuery(
  ref: MaybeSignal<Observable>,
  name: MaybeSignal<string>,
  payload?: unknown,
): unknown {
  const [isServer, queries] = [injectIsServer(), createQueries()];
  const topic = computed(() => topicFor(read(ref), read(name), read(payload)));
  const isFixed = [ref, name, payload].every((given) => typeof given !== "function");
  const key = () => keyOf(topic());
  const [, state] = injectObserver(ref, isFixed ? key() : key, (source) => {
    const observer = untracked(() => queries(source, read(name), topic()));
    return isServer ? forServer(source as unknown as TopicSource, observer) : observer;
  });
  return {
    data: computed(() => state().data),
    error: computed(() => state().error),
    loading: computed(() => state().loading),
  };
}

/**
 * Provides a system, which can then also be had with `inject(ActorSystem)`. A function is called
 * once per injector, and its system is closed with that injector.
 */
export function provideActorSystem(system: ActorSystem | (() => ActorSystem)): Provider {
  return providerOf(ActorSystem, system, expectSystem);
}

/** Provides durable actors. A function is called once per injector, and its result is closed with that. */
export function provideDurableActors(actors: DurableSource | (() => DurableSource)): Provider {
  return providerOf(ACTORS, actors, expectActors);
}

function providerOf<T extends object>(
  token: unknown,
  given: T | (() => T),
  check: (value: T) => void,
): Provider {
  if (typeof given !== "function") {
    check(given);
    return { provide: token, useValue: given };
  }
  return {
    provide: token,
    useFactory() {
      const made: T & { close?(): unknown } = injectOutside()(given as () => T);
      check(made);
      inject(DestroyRef).onDestroy(() => void made.close?.());
      return made;
    },
  };
}

/** The provided durable actors. Their refs are stable, and are closed with the injector or component. */
export function injectDurableActors<Actors = UntypedActors>(): DurableRefs<Actors> {
  const actors = inject(ACTORS, { optional: true }) ??
    missingActors("Add provideDurableActors() to the providers.");
  const [refs, close] = durableScope<Actors>(actors);
  inject(DestroyRef).onDestroy(close);
  return refs;
}

/** A ref from the provided system. It is closed when its injector or component is destroyed. */
export function injectActorRef<Source extends ActorSource = never>(
  widgetid: IfGiven<Source>,
  address: string,
): ActorRef<AsksOf<NoInfer<Source>>, TopicsOf<NoInfer<Source>>>;
/** The same, with the types given as maps, or not at all. */
export function injectActorRef<Asks = AnyAsks, Topics = AnyTopics>(
  widgetid: string,
  address: string,
): ActorRef<Asks, Topics>;
export function injectActorRef<Asks = AnyAsks, Topics = AnyTopics>(
  widgetid: string,
  address: string,
): ActorRef<Asks, Topics> {
  const system = inject(ActorSystem, { optional: true }) ??
    missingSystem("Add provideActorSystem() to the providers.");
  const ref = system.actorOfChild<Asks, Topics>(widgetid, address);
  inject(DestroyRef).onDestroy(() => ref.close());
  return ref;
}
