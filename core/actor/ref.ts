import { aborted } from "../base/cancellation.ts";
import type { Router } from "./instance.ts";
import { INTERNALS } from "../base/internals.ts";
import type { Lifetime } from "../base/lifetime.ts";
import { expectFunction } from "../base/options.ts";
import type { ActorError, ActorResult } from "../base/result.ts";
import type { Subscription, TopicCallback, Topics as TopicSet } from "../topics/topics.ts";
import type {
  AnyAsks,
  AnyName,
  AnyTopics,
  AskArgs,
  AskOptions,
  Flat,
  IActorRef,
  PayloadOf,
  ResultOf,
} from "../base/types.ts";
import { allValues, firstValue, type Listen } from "../topics/waiting.ts";

/** The UI adapters' callback, which also hears why a topic cannot be had, for now or for good. */
export type FaultAwareCallback = TopicCallback & { [INTERNALS]?: Subscription["onFault"] };

/** What differs between a local, a remote and a mock ref. */
export interface Link {
  readonly actorid: string;
  /** The system whose snapshot covers this ref. */
  readonly router?: Router | undefined;
  /** For a remote ref: its values in the snapshot that the page was rendered from. */
  readonly hydrated?: Record<string, unknown> | undefined;
  /** Set when an actor holds the ref: its subscriptions end with that actor. */
  readonly owner?: Lifetime | undefined;
  /** Set by a mock, which has its values at hand though it has no system. */
  readonly isMock?: true;
  ask(asktype: string, payload: unknown, options: AskOptions | undefined): Promise<ActorResult>;
  /** The actor's topics, if anything is known of them. */
  find(): Pick<TopicSet, "peek" | "version"> | undefined;
  /** The actor's topics, made if need be. Call it only to add a subscription. */
  open(): TopicSet;
}

/** A handle on an actor. Get one from `registerChild` or `actorOfChild`. */
export class ActorRef<Asks = AnyAsks, Topics = AnyTopics> implements IActorRef<Asks, Topics> {
  /** Carries the types for inference; absent at run time. */
  declare readonly "~types"?: { asks: Flat<Asks>; topics: Flat<Topics> };
  /** @internal */
  declare readonly [INTERNALS]: Link;
  /** The way to end each subscription, and its topic. */
  #subscriptions: Map<() => void, string> | undefined;

  /** @internal */
  constructor(link: Link) {
    this[INTERNALS] = link;
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "ActorRef";
  }

  /** Asks the actor to do something. Never throws and never rejects. */
  ask<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<ResultOf<Asks[Name]>>>;
  ask(asktype: string, payload?: unknown, options?: AskOptions): Promise<ActorResult> {
    return this[INTERNALS].ask(asktype, payload, options);
  }

  /** Calls back with the retained value, if any, and each later publish. Returns its undoing. */
  subscribe<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    callback: (topic: Topic | AnyName<Topics>, data: Topics[Topic]) => void,
  ): () => void {
    expectFunction(callback, "callback");
    return this.#subscribe(topic, callback as TopicCallback);
  }

  /** Removes this ref's callbacks for the topic, and no other ref's. */
  unsubscribe(topic: keyof Topics & string): void {
    this.#subscriptions?.forEach((other, end) => other === topic && end());
  }

  /** The last known retained value. */
  peek<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
  ): Topics[Topic] | undefined {
    return this[INTERNALS].find()?.peek(topic) as Topics[Topic] | undefined;
  }

  /** Resolves with the first value that passes `predicate`; the current one counts. */
  waitFor<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    predicate?: (data: Topics[Topic]) => unknown,
    options?: AskOptions,
  ): Promise<ActorResult<Topics[Topic]>> {
    return firstValue(this.#values(topic), predicate, options);
  }

  /** The topic's values for `for await`. A reader that falls 1,000 behind loses the oldest. */
  watch<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    options?: Pick<AskOptions, "signal">,
  ): AsyncIterableIterator<Topics[Topic]> {
    return allValues(this.#values(topic), options?.signal);
  }

  /** Drops this ref's subscriptions. The ref stays usable. */
  close(): void {
    this.#subscriptions?.forEach((_, end) => end());
  }

  /** The same as `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #values<T>(topic: string): Listen<T> {
    return (onValue, onEnd) => this.#subscribe(topic, (_, data) => onValue(data as T), onEnd);
  }

  #subscribe(topic: string, callback: FaultAwareCallback, onEnd?: (error: ActorError) => void) {
    const link = this[INTERNALS];
    const topics = link.open();
    const onFault = callback[INTERNALS];
    const subscription: Subscription = { topic, callback, onEnd: end, onFault, waits: onEnd };
    const all = this.#subscriptions ??= new Map();
    let disown: (() => void) | undefined = undefined;
    function unsubscribe() {
      all.delete(end);
      disown?.();
      topics.remove(subscription);
    }
    function end(error?: ActorError) {
      if (error) onFault?.(error);
      onEnd?.(error ?? aborted()[1]);
      unsubscribe();
    }
    // Known to the ref before the retained value is delivered, so that the callback can close it.
    all.set(end, topic);
    topics.add(subscription);
    if (subscription.callback) disown = link.owner?.onStop(end);
    return unsubscribe;
  }
}
