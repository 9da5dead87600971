import { type ActorError, failure } from "../../core/base/result.ts";
import { mayPass } from "../../core/durable/command.ts";
import { FallibleTopics, type Follower } from "../../core/topics/fallible_topics.ts";
import { isLive } from "../../core/topics/live_topic.ts";
import type { Topics } from "../../core/topics/topics.ts";
import type { Json } from "../../core/values/json.ts";
import type { Cache } from "./cache.ts";
import { Confirmed, type Known } from "./confirmed.ts";
import type { DeterminismCheck } from "./determinism.ts";
import type { LocalTopics } from "./local_topics.ts";
import type { PageActor } from "./page_run.ts";
import { Prediction } from "./prediction.ts";
import type { QueuedAsk } from "./queued_ask.ts";

/** How many answered asks wait for a state that includes them. Only a tab with no link has many. */
const MAX_ANSWERED = 10_000;

const REFUSALS: unknown[] = ["FORBIDDEN", "ACTOR_NOT_FOUND"];

const GONE = "The caller has signed out or become another, and no server has given a result since.";

export interface ReplicaOwner {
  readonly server: LocalTopics;
  readonly determinism: DeterminismCheck;
  /** The cache, and the queue that its marks are of. */
  cache(): [Cache, queue: string] | undefined;
  /** The queues whose marks the server sends. */
  marked(): readonly string[];
  /** Those that are still in the queue, in order. */
  asksTo(actorid: string): readonly QueuedAsk[];
  readonly predicts: (ask: QueuedAsk) => boolean;
  /** Set once the client is closed. */
  ended(): ActorError | undefined;
  report(error: unknown, actorid: string, source: string): void;
  /** Which asks are unconfirmed may have changed. */
  advanced(actorid: string): void;
  /** It has no subscriber any more. */
  vacated(actorid: string): void;
}

interface Topic extends Known {
  readonly subscription: Follower;
  readonly source: Topics;
  /** What subscribers have, and whether that came from the server as it is. */
  shown?: Json | undefined;
  exact?: boolean;
  /** Set if the server has published it since, even if only the same value. */
  published?: boolean;
  /** Set while subscribers are told that it cannot be had, and the next while they have lost its value. */
  failing?: boolean;
  withdrawn?: boolean;
}

/** What the application sees of one actor: the confirmed values, with the unconfirmed asks applied. */
export class Replica {
  readonly shown: FallibleTopics;
  readonly confirmed: Confirmed<Topic> = new Confirmed();
  readonly #owner: ReplicaOwner;
  readonly #id: string;
  readonly #openSource: () => Topics;
  readonly #actor: PageActor | undefined;
  readonly #prediction: Prediction | undefined;
  /** Asks that have left the queue with success, and that some value here does not include yet. */
  #answered: QueuedAsk[] = [];
  /** Those that the prediction is made of. */
  #applied: QueuedAsk[] = [];
  /** What has come in the present message, to be passed on after its values. */
  #events: (() => void)[] = [];

  /** The topics that the server has refused, and not given since. */
  readonly #refused = new Set<string>();

  /** Without `actor`, the page has no handlers of its type. */
  constructor(owner: ReplicaOwner, id: string, openSource: () => Topics, actor?: PageActor) {
    this.#owner = owner;
    this.#id = id;
    this.#openSource = openSource;
    this.#actor = actor;
    this.#prediction = actor && new Prediction(actor, this.confirmed);
    this.shown = new FallibleTopics({
      report: (error, source) => owner.report(error, id, source),
      ended: () => owner.ended(),
      demandChanged: (topic, wanted) => wanted ? this.#follow(topic) : this.#leave(topic),
    });
  }

  /** The asks whose effect the live results, or else the state, do not include. */
  unconfirmed(live = true): QueuedAsk[] {
    const { confirmed } = this;
    const includes = (live ? confirmed.coverage(true) : undefined) ?? confirmed.coverage(false);
    return [...this.#answered, ...this.#owner.asksTo(this.#id)].filter((ask) => {
      if (ask.answer && (ask.rejected || ask.unmarked || !includes)) return false;
      return !includes?.(ask);
    });
  }

  /** For a listed ask that comes after all others. */
  predict(ask: QueuedAsk): void {
    this.#applied.push(ask);
    if (!this.#prediction?.add(ask)) return;
    this.#show();
    const error = this.#owner.determinism.run(this.#actor!, this.confirmed, ask);
    if (error) this.#owner.report(error, this.#id, "prediction");
  }

  /** An ask has left the queue. */
  retain(ask: QueuedAsk): void {
    if (ask.rejected || ask.unmarked) return;
    if (this.#answered.push(ask) > MAX_ANSWERED) this.#answered.shift();
    if (this.#answered.length % 64 === 1) this.#dropIncluded();
  }

  /** Takes over what the server has sent. `changed` says what else has. */
  sync(changed?: "asks" | "values"): void {
    const { confirmed } = this;
    const owner = this.#owner;
    // A server without marks says only by its reply that a value includes an ask.
    const awaited = owner.asksTo(this.#id).find((ask) => !ask.answer);
    const taken = awaited?.inFlight && awaited.unmarked
      ? new Map<string, boolean>()
      : confirmed.advance(owner.marked(), (topic) => owner.server.answered(this.#id, topic));
    const held = this.shown.hold();
    try {
      const differs = [...taken.values()].includes(true);
      // All of them, so that the cache never has keys from two states, as two tabs might leave it.
      if (differs) { for (const name of taken.keys()) this.#keep(name); }
      if (differs) changed = "values";
      if (changed) this.#replay(changed === "values");
      this.#show(taken);
      for (const name of taken.keys()) {
        if (!confirmed.topics.get(name)?.failing) this.shown.recover(name);
      }
      for (const pass of this.#events.splice(0)) pass();
    } finally {
      this.shown.release(held);
    }
    if (changed) owner.advanced(this.#id);
  }

  /** For a page that has become another caller, or nobody. Values of the present session stay. */
  forget(): void {
    this.#answered = [];
    for (const [name, topic] of this.confirmed.topics) {
      if (this.#owner.server.answered(this.#id, name)) continue;
      // An observer keeps its last result until it is given another, or an error.
      if (isLive(name) && topic.shown !== undefined) {
        this.#events.push(() => this.shown.fail(name, failure("UNAUTHENTICATED", GONE)[1], false));
      }
      topic.json = topic.marks = undefined;
    }
    this.sync("values");
  }

  /** The session is gone. Topics that it has not answered for now get what the cache has. */
  lost(): void {
    this.confirmed.forgetSession();
    for (const topic of this.confirmed.topics.values()) {
      if (!topic.withdrawn) topic.fault = undefined;
    }
    if ([...this.confirmed.topics.values()].some(({ marks }) => !marks)) this.load();
  }

  /** Shows what the cache has of the topics that the server has not answered for. */
  async load(): Promise<void> {
    const [cache, queue] = this.#owner.cache() ?? [];
    const values = await cache?.read(this.#id);
    if (!values || cache !== this.#owner.cache()?.[0]) return;
    const { server } = this.#owner;
    let found = false;
    for (const [name, topic] of this.confirmed.topics) {
      const cached = values.get(name);
      if (!cached || topic.marks || topic.withdrawn || server.answered(this.#id, name)) continue;
      if (this.confirmed.current && !isLive(name)) continue;
      topic.json = cached.json;
      topic.marks = { [queue!]: cached.mark };
      found = true;
      if (!topic.failing) this.#events.push(() => this.shown.recover(name));
      // So that the subscription says that it has the value, and is not sent it again.
      if (!isLive(name)) server.remember(this.#id, name, server.valueIn({ json: cached.json }));
    }
    if (found) this.sync("values");
  }

  #replay(onOtherValues: boolean): void {
    this.#dropIncluded();
    const [before, asks] = [this.#applied, this.unconfirmed(false).filter(this.#owner.predicts)];
    const same = asks.length === before.length && asks.every((ask, at) => ask === before[at]);
    if (onOtherValues || !same) this.#prediction?.replay(this.#applied = asks);
  }

  #dropIncluded(): void {
    const parts = [true, false].map((live) => this.confirmed.coverage(live));
    this.#answered = this.#answered.filter((ask) => parts.some((has) => has && !has(ask)));
  }

  /** Publishes, as one, the values that differ from what subscribers have. */
  #show(taken?: Map<string, boolean>): void {
    const { shown } = this;
    const held = shown.hold();
    try {
      for (const topic of this.confirmed.topics.values()) {
        const name = topic.subscription.topic;
        const predicted = topic.withdrawn ? undefined : this.#prediction?.revisionOf(name);
        const json = predicted ? predicted.json : topic.json;
        const fromServer = !predicted && !!taken?.has(name);
        const repeated = fromServer && topic.exact && topic.published;
        const same = json === topic.shown || (!repeated && isSame(json, topic.shown, predicted));
        if (json !== topic.shown || fromServer) topic.exact = fromServer;
        if (taken?.has(name)) topic.published = false;
        topic.shown = json;
        if (same && !repeated) continue;
        const revision = predicted ?? (json === undefined ? json : { json });
        shown.publish(name, revision && this.#owner.server.valueIn(revision), true);
        if (json === undefined) shown.forget(name);
      }
    } finally {
      shown.release(held);
    }
  }

  /**
   * The server judges only what is subscribed to. So a refusal, or an actor that is gone, also takes
   * the rest out of the cache, such as the earlier pages of a live ask.
   */
  #keep(name: string): void {
    const { json, withdrawn } = this.confirmed.topics.get(name) ?? {};
    const { error } = (isLive(name) && json || {}) as { error?: ActorError };
    const refused = json === undefined ? withdrawn : REFUSALS.includes(error?.errcode);
    if (!refused) this.#refused.delete(name);
    if (!refused || this.#refused.has(name)) return this.#write(name);
    this.#refused.add(name);
    this.#owner.cache()?.[0].drop(this.#id);
    for (const other of this.confirmed.topics.keys()) this.#write(other);
  }

  #write(name: string): void {
    const [cache, queue] = this.#owner.cache() ?? [];
    const { json, marks } = this.confirmed.topics.get(name) ?? {};
    // A failure is not worth showing later, and may be the server's word that the result is forbidden.
    const lasting = json !== undefined && !(isLive(name) && Object.hasOwn(json as object, "error"));
    cache?.keep(this.#id, name, lasting ? { json, mark: marks?.[queue!] ?? 0 } : undefined);
  }

  #follow(name: string): void {
    const source = this.#openSource();
    const { server } = this.#owner;
    const later = (event: () => void) => server.receiving ? this.#events.push(event) : event();
    const takeAway = () => {
      topic.json = topic.shown = undefined;
      topic.withdrawn = true;
      this.#keep(name);
      later(() => this.sync("values"));
    };
    const topic: Topic = {
      source,
      subscription: {
        topic: name,
        callback: (_, data) => {
          if (source.activity === "retained") topic.published = true;
          else later(() => this.shown.publish(name, data));
        },
        onFault: (error) => {
          topic.failing = !!error;
          // One that passes is the whole actor's, whose topics are still to come back together.
          topic.fault = error && mayPass(error) ? undefined : error;
          if (error) later(() => this.shown.fail(name, error, !!topic.withdrawn));
          else (topic.withdrawn = false, this.#refused.delete(name));
        },
        onWithdrawn: (error) => error && (topic.fault = error, takeAway()),
        onEnd: (error) => {
          if (!this.#owner.ended()) takeAway();
          later(
            () => (this.#owner.ended() || this.shown.forget(name), this.shown.end(name, error)),
          );
        },
      },
    };
    this.confirmed.topics.set(name, topic);
    source.add(topic.subscription);
    if (this.#owner.asksTo(this.#id).length) this.sync("values");
    this.load();
  }

  #leave(name: string): void {
    const { shown, confirmed } = this;
    const { source, subscription } = confirmed.topics.get(name)!;
    confirmed.topics.delete(name);
    source.remove(subscription);
    // Its own refusal may have been on its way.
    if (this.#refused.size && !this.#owner.ended()) this.#write(name);
    if (shown.version(name) && !isLive(name)) {
      this.#owner.server.remember(this.#id, name, shown.peek(name));
    }
    shown.forget(name);
    if (!confirmed.topics.size) this.#owner.vacated(this.#id);
    // The others may have been waiting for it.
    else if (!this.#owner.ended()) Promise.resolve().then(() => this.sync());
  }
}

function isSame(
  json: Json | undefined,
  shown: Json | undefined,
  step?: { base: unknown },
): boolean {
  if (typeof json !== "object" || typeof shown !== "object" || step?.base === shown) return false;
  return JSON.stringify(json) === JSON.stringify(shown);
}
