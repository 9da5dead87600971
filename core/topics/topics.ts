import type { ActorError } from "../base/result.ts";

/** A subscriber that publishes more than this before delivery ends is taken to be in a loop. */
const MAX_NESTED_PUBLISHES = 100_000;

export type TopicCallback = (topic: string, data: unknown) => unknown;

export interface Subscription {
  readonly topic: string;
  /** Unset once removed, which is how a delivery under way knows to pass it over. */
  callback: TopicCallback | undefined;
  /** Set by one that passes values on, and so has no use for their decoding. See `RevisionTopics`. */
  readonly takesRevisions?: boolean;
  /** Set by one that waits for values, and so ends when they are withheld from its caller. */
  readonly waits?: unknown;
  /** Told when the topics are closed for good. */
  readonly onEnd?: ((error: ActorError) => void) | undefined;
  /**
   * Told when a durable actor's topic cannot be had for now, and with `undefined` when it can again.
   * The subscription stays meanwhile.
   */
  readonly onFault?: ((error: ActorError | undefined) => void) | undefined;
}

export interface TopicsOwner {
  report(error: unknown, source: string): void;
  /** Told when a topic gains its first subscriber or loses its last. */
  demandChanged?(topic: string, wanted: boolean): void;
  /** Why nothing will ever be published again, if that is so. */
  ended?(): ActorError | undefined;
}

interface Topic {
  /**
   * Only ever appended to or replaced, so the array and its length at one moment are a snapshot
   * that costs nothing to take.
   */
  subscriptions: Subscription[];
  subscribed: number;
  /** How often a value has been retained; 0 when there is none. */
  version: number;
  value: unknown;
}

/** Not delivering; delivering an event or holding deliveries back; delivering a retained value. */
type Activity = "idle" | "busy" | "retained";

/** A set of topics, each a listener list with a retained value, delivered in one order. */
export class Topics {
  /** How many subscriptions there are, over all topics. */
  subscribers = 0;
  readonly #owner: TopicsOwner;
  #topics: Map<string, Topic> | undefined;
  /** Read inside a callback, it tells whether the value at hand was retained. */
  activity: Activity = "idle";
  #backlog: [
    subscriptions: Subscription[],
    count: number,
    data: unknown,
    retained: boolean | undefined,
  ][] | undefined;

  constructor(owner: TopicsOwner) {
    this.#owner = owner;
  }

  /** True when nothing is retained and nobody listens. */
  get unused(): boolean {
    return !this.#topics?.size;
  }

  /** The topics that have a subscriber or a retained value. */
  names(): string[] {
    return [...this.#topics?.keys() ?? []];
  }

  peek(name: string): unknown {
    return this.#topics?.get(name)?.value;
  }

  /** Changes with each retained publish, also of a value mutated in place. 0 if there is none. */
  version(name: string): number {
    return this.#topics?.get(name)?.version ?? 0;
  }

  retained(): Map<string, unknown> {
    const values = new Map<string, unknown>();
    this.#topics?.forEach((topic, name) => topic.version && values.set(name, topic.value));
    return values;
  }

  publish(name: string, data: unknown, retain?: boolean): void {
    if (this.#backlog?.length === MAX_NESTED_PUBLISHES) {
      throw new RangeError(`Subscribers publish "${name}" in a loop.`);
    }
    const topic = retain ? this.#open(name) : this.#topics?.get(name);
    if (!topic) return;
    if (retain) {
      topic.version++;
      topic.value = data;
    }
    if (!topic.subscribed) return;
    const { subscriptions } = topic;
    if (this.activity !== "idle") {
      (this.#backlog ??= []).push([subscriptions, subscriptions.length, data, retain]);
    } else {
      this.#deliver(subscriptions, subscriptions.length, data, retain);
      this.release(false);
    }
  }

  /** Holds deliveries back, so that several values change as one. Pass the result to `release`. */
  hold(): boolean {
    const held = this.activity !== "idle";
    if (!held) this.activity = "busy";
    return held;
  }

  /** Delivers what was held back, unless an outer delivery or hold is going to. */
  release(held: boolean): void {
    if (held) return;
    if (this.#backlog) {
      for (const delivery of this.#backlog) this.#deliver(...delivery);
      this.#backlog = undefined;
    }
    this.activity = "idle";
  }

  /** Adds a subscription, and hands it the retained value at once. */
  add(subscription: Subscription): void {
    const topic = this.#open(subscription.topic);
    const { version, value } = topic;
    const held = this.hold();
    topic.subscriptions.push(subscription);
    this.subscribers++;
    if (!topic.subscribed++) this.#owner.demandChanged?.(subscription.topic, true);
    const { activity } = this;
    if (version) this.#deliver([subscription], 1, value, true);
    this.activity = activity;
    this.release(held);
    this.endIfOver();
  }

  remove(subscription: Subscription): void {
    if (!subscription.callback) return;
    subscription.callback = undefined;
    const topic = this.#open(subscription.topic);
    this.subscribers--;
    // Sweeping only when half the list is dead keeps removal constant-time on average.
    if (--topic.subscribed * 2 < topic.subscriptions.length) {
      topic.subscriptions = topic.subscriptions.filter((other) => other.callback);
    }
    if (topic.subscribed) return;
    if (!topic.version) this.#topics?.delete(subscription.topic);
    this.#owner.demandChanged?.(subscription.topic, false);
  }

  /** Drops a retained value and keeps the subscribers. */
  forget(name: string): void {
    const topic = this.#open(name);
    topic.version = 0;
    topic.value = undefined;
    if (!topic.subscribed) this.#topics?.delete(name);
  }

  /** If the owner has ended, removes every subscription, telling each one why. */
  endIfOver(): void {
    const error = this.#owner.ended?.();
    if (error) { for (const name of this.names()) this.end(name, error); }
  }

  end(name: string, error: ActorError): void {
    for (const subscription of this.#topics?.get(name)?.subscriptions ?? []) {
      if (subscription.callback) subscription.onEnd?.(error);
      this.remove(subscription);
    }
  }

  #open(name: string): Topic {
    const topics = this.#topics ??= new Map<string, Topic>();
    let topic = topics.get(name);
    if (!topic) {
      topics.set(name, topic = { subscriptions: [], subscribed: 0, version: 0, value: undefined });
    }
    return topic;
  }

  #deliver(subscriptions: Subscription[], count: number, data: unknown, retained?: boolean): void {
    this.activity = retained ? "retained" : "busy";
    for (let index = 0; index < count; index++) {
      const { callback, topic } = subscriptions[index]!;
      try {
        const outcome = callback?.(topic, data);
        if (outcome !== undefined) this.#catchLater(outcome);
      } catch (error) {
        this.#owner.report(error, "subscriber");
      }
    }
  }

  /** Apart from the loop above, which would otherwise allocate a scope for this closure. */
  #catchLater(outcome: unknown): void {
    (outcome as Promise<unknown> | null)?.catch?.((error) =>
      this.#owner.report(error, "subscriber")
    );
  }
}
