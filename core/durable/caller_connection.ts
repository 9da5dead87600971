import { randomId } from "../base/random_id.ts";
import { type ActorError, failure } from "../base/result.ts";
import type { Caller } from "../base/types.ts";
import type { Follower } from "../topics/fallible_topics.ts";
import type { Topics } from "../topics/topics.ts";
import type { Member } from "./parts/audience.ts";
import { type Direct, personalTopic } from "./personal_topic.ts";
import { isLive } from "../topics/live_topic.ts";

/** What leads to the host of an actor. */
export interface Reach {
  /** Whether the actor has its own `authorize`. */
  isGuarded(actorid: string): boolean;
  /** Makes a caller known to the actor's host. Returns a function that ends that. */
  connect(actorid: string, member: Member): () => void;
  topicsOf(actorid: string, input: unknown): Topics;
}

/** Takes what an actor sends to one connection. */
export interface DirectListener {
  event(topic: string, payload: unknown): void;
  closed(error: ActorError): void;
}

/** One caller's link to one actor, from its first subscription to the end of its last. */
export class CallerConnection {
  readonly id: string = randomId();
  readonly end: () => void;
  readonly #guarded: boolean;
  readonly #join: () => void;

  /** Without a listener it only reads values, and the actor does not hear of it. */
  constructor(
    reach: Reach,
    actorid: string,
    caller: Caller,
    input: unknown,
    listener?: DirectListener,
  ) {
    const { id } = this;
    this.#guarded = reach.isGuarded(actorid);
    let leave: (() => void) | undefined;
    this.#join = () => leave ??= reach.connect(actorid, { id, caller, input, passing: !listener });
    if (listener || this.#guarded) this.#join();
    const topics = listener && reach.topicsOf(actorid, input);
    const channel: Follower = {
      topic: personalTopic(id),
      callback(_, data) {
        const direct = data as Direct | undefined;
        if (direct && "event" in direct) listener!.event(direct.event, direct.payload);
        else if (direct) listener!.closed(failure("DISCONNECTED", direct.close)[1]);
      },
    };
    topics?.add(channel);
    this.end = () => {
      topics?.remove(channel);
      leave?.();
    };
  }

  /** The name under which this caller gets the topic. */
  nameOf(topic: string): string {
    if (!this.#guarded && !isLive(topic)) return topic;
    this.#join();
    return personalTopic(this.id, topic);
  }
}
