import { encode } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import type { DirectListener } from "../../core/durable/caller_connection.ts";
import type { Attachments } from "../attachments.ts";
import { isKnown } from "../fingerprint.ts";
import type { Outbox } from "../outbox.ts";
import { bytesOf, namesOf } from "../protocol.ts";
import type { Backend, Refusal } from "./backend.ts";
import { Feed, type Reader } from "./feed.ts";

/** The one client of a server's socket, if it may be one that paces itself and takes pieces. */
export interface PacedPeer {
  /** Whether it is. It then counts an aborted ask as under way until that is answered. */
  readonly paced: boolean;
  /** The number of the next message to it. */
  readonly next: number;
  /** An answer is in the outbox. Its ask arrived when `next` was `askedAt`. */
  answered(id: number, actorid: string, askedAt: number): void;
}

/** What the sessions of one host share. */
export interface SessionContext {
  readonly backend: Backend;
  /** By `namesOf`. */
  readonly feeds: Map<string, Feed>;
  readonly attachments: Attachments | undefined;
  readonly peer?: PacedPeer | undefined;
  readonly maxAsks: number;
  readonly maxSubscriptions: number;
}

/** One actor's id, the last field of its `sub` frames, and the topics. */
export type Subscribed = [actorid: string, extra: Json | undefined, topics: string[]];

interface TopicReader extends Reader {
  readonly actorid: string;
  readonly topic: string;
  /** Of its first frame; 0 until that is sent. */
  firstBytes: number;
  feed?: Feed;
}

/** One client's subscriptions. */
export class Subscriptions {
  /** The size of their first values together, all of which may be sent at once. */
  firstBytes = 0;
  /** Whether the client knows the patch that appends to a text. */
  appends = false;
  readonly #context: SessionContext;
  readonly #outbox: Outbox;
  readonly #readers = new Map<string, TopicReader>();
  readonly #actors = new Map<
    string,
    {
      topics: number;
      extra: Json | undefined;
      leave: (() => void) | undefined;
      /** Readers that last as long as any of its topics, and count toward no limit. */
      companions?: TopicReader[];
    }
  >();

  constructor(context: SessionContext, outbox: Outbox) {
    this.#context = context;
    this.#outbox = outbox;
  }

  /** Also for a topic that it has already, which is how a client resyncs. */
  add(
    actorid: string,
    topic: string,
    extra: Json | undefined,
    refusal: Refusal,
    offer?: Json,
  ): void {
    const { backend, maxSubscriptions } = this.#context;
    const key = namesOf(actorid, topic);
    const known = this.#readers.get(key);
    const reader = known ?? this.#reader(actorid, topic);
    if (!known && this.#readers.size >= maxSubscriptions) {
      refusal ??= failure(
        "TOO_LARGE",
        `Cannot subscribe to "${topic}" of "${actorid}". This client has ${maxSubscriptions} subscriptions, which is the limit.`,
      )[1];
    }
    if (refusal) return reader.problem(refusal, true);
    if (!known) {
      const actor = this.#actors.get(actorid) ??
        {
          topics: 0,
          extra,
          leave: backend.addConnection?.(actorid, extra, this.#listener(actorid)),
        };
      actor.topics++;
      this.#actors.set(actorid, actor);
      this.#readers.set(key, reader);
    }
    const shared = backend.isPersonal?.(actorid, topic) ? undefined : this.#context.feeds;
    const feed = reader.feed ??= shared?.get(key) ?? new Feed(backend, actorid, topic);
    shared?.set(key, feed);
    reader.known = isKnown(offer) ? offer : undefined;
    feed.add(reader, extra);
    this.#accompany(actorid, extra);
  }

  remove(actorid: string, topic: string): void {
    const { feeds } = this.#context;
    const key = namesOf(actorid, topic);
    const [reader, actor] = [this.#readers.get(key), this.#actors.get(actorid)];
    if (!reader || !actor) return;
    this.#readers.delete(key);
    this.firstBytes -= reader.firstBytes;
    if (reader.feed?.remove(reader) && feeds.get(key) === reader.feed) feeds.delete(key);
    if (--actor.topics || !this.#actors.delete(actorid)) return;
    for (const companion of actor.companions ?? []) this.#dismiss(companion);
    actor.leave?.();
  }

  /** Tells the client of a fault that does not end the subscription. */
  warn(actorid: string, topic: string, error: ActorError): void {
    this.#reader(actorid, topic).problem(error, false);
  }

  list(): Subscribed[] {
    const all = new Map(
      [...this.#actors].map((
        [actorid, { extra }],
      ) => [actorid, [actorid, extra, []] as Subscribed]),
    );
    for (const { actorid, topic } of this.#readers.values()) all.get(actorid)![2].push(topic);
    return [...all.values()];
  }

  clear(): void {
    for (const { actorid, topic } of this.#readers.values()) this.remove(actorid, topic);
  }

  /** The last `sub` says which there are. */
  #accompany(actorid: string, extra: Json | undefined): void {
    const { backend } = this.#context;
    const actor = this.#actors.get(actorid);
    const topics = backend.companionsOf?.(extra) ?? [];
    if (!actor || !(topics.length || actor.companions)) return;
    const before = actor.companions ?? [];
    actor.companions = topics.map((topic) =>
      before.find((reader) => reader.topic === topic) ?? this.#reader(actorid, topic)
    );
    for (const reader of before) if (!topics.includes(reader.topic)) this.#dismiss(reader);
    for (const reader of actor.companions) {
      if (!reader.feed) (reader.feed = new Feed(backend, actorid, reader.topic)).add(reader, extra);
    }
  }

  #dismiss(companion: TopicReader): void {
    this.firstBytes -= companion.firstBytes;
    companion.feed?.remove(companion);
  }

  #listener(actorid: string): DirectListener {
    return {
      event: (topic, payload) => {
        const reader = this.#readers.get(namesOf(actorid, topic));
        reader?.feed?.publishTo(reader, payload);
      },
      closed: (error) => {
        for (const reader of this.#readers.values()) {
          if (reader.actorid === actorid) reader.problem(error, true);
        }
      },
    };
  }

  #reader(actorid: string, topic: string): TopicReader {
    const reader: TopicReader = {
      actorid,
      topic,
      appends: this.appends,
      firstBytes: 0,
      send: (frame) => {
        const error = this.#outbox.add(frame);
        if (!error && !reader.firstBytes) {
          this.firstBytes += reader.firstBytes = bytesOf(frame, 1_000);
        }
        return error;
      },
      problem: (error, final, ...withdrawn) => {
        if (final) this.remove(actorid, topic);
        this.#outbox.post("problem", actorid, topic, encode(error, "error"), final, ...withdrawn);
      },
    };
    return reader;
  }
}
