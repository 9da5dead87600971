import { decode, type Decoded } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import { applyPatch, type Patch } from "../../core/values/patch.ts";
import type { Change, Hooks } from "../../core/system/observer.ts";
import type { Link } from "../../core/actor/ref.ts";
import type { ActorError } from "../../core/base/result.ts";
import { Topics, type TopicsOwner } from "../../core/topics/topics.ts";
import { type Frame, namesOf } from "../protocol.ts";
import type { Connection } from "./connection.ts";
import { carriesLive } from "../../core/topics/live_topic.ts";

/** How many values `peek` remembers of topics that have no subscriber any more. */
const MAX_REMEMBERED = 1_000;

/** What a client has of one subscribed topic. */
export interface Mirror {
  /** Of `json`. Unset until the host has answered the subscription. */
  version?: number | undefined;
  json?: Json | undefined;
  /** Whether the present session has been told of it. */
  asked?: boolean | undefined;
}

interface RemoteActor {
  readonly topics: Topics;
  readonly mirrors: Map<string, Mirror>;
}

/** A client's subscriptions, and its copies of their values. */
export class RemoteTopics {
  /** Whether subscribers hear `undefined` when the host no longer has their value. */
  declare protected tellsOfLoss?: boolean;
  readonly #connection: Connection;
  readonly #report: (error: unknown, actorid: string, source: string) => void;
  readonly #hooks: () => Hooks | undefined;
  /** Only actors that have subscribers. */
  protected readonly actors: Map<string, RemoteActor> = new Map<string, RemoteActor>();
  /** Apart from the topics, so that a new subscriber is never handed a stale value. */
  protected readonly remembered: Map<string, unknown> = new Map<string, unknown>();
  readonly #decoded: Decoded = new WeakMap();

  constructor(
    connection: Connection,
    report: (error: unknown, actorid: string, source: string) => void,
    hooks: () => Hooks | undefined,
  ) {
    this.#hooks = hooks;
    this.#connection = connection;
    this.#report = report;
  }

  find(actorid: string): ReturnType<Link["find"]> {
    const topics = this.actors.get(actorid)?.topics;
    return {
      version: (topic) => topics?.version(topic) ?? 0,
      peek: (topic) =>
        topics?.version(topic) ? topics.peek(topic) : this.remembered.get(namesOf(actorid, topic)),
    };
  }

  /** Gives `peek` a value until a subscription brings a fresh one. */
  remember(actorid: string, topic: string, value: unknown): void {
    this.remembered.set(namesOf(actorid, topic), value);
  }

  /** `extra` is for `DurableTopics`. */
  open(actorid: string, _extra?: Json): Topics {
    let actor = this.actors.get(actorid);
    if (!actor) {
      const topics = this.create({
        report: (error, source) => this.#report(error, actorid, source),
        ended: () => this.#connection.error,
        demandChanged: (topic, wanted) => this.#demand(actorid, topic, wanted),
      });
      this.actors.set(actorid, actor = { topics, mirrors: new Map() });
    }
    return actor.topics;
  }

  /** Applies all the frames before any subscriber is called, so that a `c.set` stays whole. */
  receive(frames: Frame[]): void {
    const held = new Map<Topics, boolean>();
    for (const frame of frames) {
      const actor = this.actors.get(frame[1] as string);
      if (!actor) continue;
      if (!held.has(actor.topics)) held.set(actor.topics, actor.topics.hold());
      try {
        this.#apply(actor, frame);
      } catch (error) {
        this.#report(error, frame[1] as string, "bridge");
      }
    }
    held.forEach((outer, topics) => topics.release(outer));
  }

  /** Subscribes to whatever the host has not been told of. */
  sendWaiting(): void {
    this.actors.forEach(({ mirrors }, actorid) =>
      mirrors.forEach((mirror, topic) => mirror.asked || this.#subscribe(actorid, topic, mirror))
    );
  }

  lost(): void {
    for (const { mirrors } of this.actors.values()) {
      for (const mirror of mirrors.values()) mirror.asked = false;
    }
  }

  endIfClosed(): void {
    for (const { topics } of this.actors.values()) topics.endIfOver();
  }

  protected create(owner: TopicsOwner): Topics {
    return new Topics(owner);
  }

  /** With `change`, the value shares with the last one all that is the same. */
  protected decode(json: Json | undefined, change?: Change): unknown {
    return decode(json!, change && this.#decoded);
  }

  /** The fields of a `sub` frame after its topic, or `undefined` if it has to wait. */
  protected fields(_actorid: string, _topic: string, _mirror: Mirror): unknown[] | undefined {
    return [];
  }

  #subscribe(actorid: string, topic: string, mirror: Mirror): void {
    const { outbox } = this.#connection;
    const fields = outbox && this.fields(actorid, topic, mirror);
    mirror.version = undefined;
    mirror.asked = !!fields;
    if (fields) outbox.post("sub", actorid, topic, ...fields);
  }

  #demand(actorid: string, topic: string, wanted: boolean): void {
    const { topics, mirrors } = this.actors.get(actorid)!;
    if (wanted) {
      const mirror = {};
      mirrors.set(topic, mirror);
      this.#subscribe(actorid, topic, mirror);
    } else {
      mirrors.delete(topic);
      this.#connection.outbox?.post("unsub", actorid, topic);
      // Nothing peeks at a live ask's result, which may be large, and one caller's alone.
      if (topics.version(topic) && !carriesLive(topic)) {
        this.remember(actorid, topic, topics.peek(topic));
      }
      if (this.remembered.size > MAX_REMEMBERED) {
        this.remembered.delete(this.remembered.keys().next().value!);
      }
      topics.forget(topic);
      if (!mirrors.size) this.actors.delete(actorid);
    }
    this.#connection.holdProcess(this.actors.size > 0);
  }

  #apply({ topics, mirrors }: RemoteActor, frame: Frame): void {
    const [kind, actorid, topic, first, second] = frame as [string, string, string, Json, Json?];
    const mirror = mirrors.get(topic);
    if (!mirror) return;
    if (kind === "problem") {
      const error = decode(first) as ActorError;
      if (second) {
        this.remembered.delete(namesOf(actorid, topic));
        topics.forget(topic);
        topics.end(topic, error);
      }
      throw error;
    }
    // Until the answer comes, frames belong to an earlier subscription.
    if (kind !== "state" && mirror.version === undefined) return;
    const patch = kind === "patch" ? second as Patch : undefined;
    const change = kind === "event" ? undefined : { base: mirror.json, patch };
    if (patch && first !== mirror.version! + 1) return this.#subscribe(actorid, topic, mirror);
    const json = patch ? applyPatch(mirror.json!, patch) : change ? second : first;
    const isNews = kind !== "state" || JSON.stringify(json) !== JSON.stringify(mirror.json);
    const value = isNews && this.decode(json, change);
    if (change) {
      mirror.version = first as number;
      this.remembered.delete(namesOf(actorid, topic));
      if (isNews) mirror.json = json;
    }
    // Only a host that does not know live asks answers one with no value. `observe` says so.
    if (change && !first && carriesLive(topic)) return topics.publish(topic, null);
    if (!isNews) return;
    if (json !== undefined || this.tellsOfLoss) {
      this.#hooks()?.publish(actorid, topic, value, !!change, topics, change);
      topics.publish(topic, value, !!change);
    }
    if (json === undefined) topics.forget(topic);
  }
}
