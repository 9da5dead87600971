import type { Hooks } from "../../core/system/observer.ts";
import type { Change } from "../../core/system/observer.ts";
import { type ActorError, notSerializable, toResult } from "../../core/base/result.ts";
import { FallibleTopics } from "../../core/topics/fallible_topics.ts";
import { decode } from "../../core/values/decode.ts";
import type { Topics, TopicsOwner } from "../../core/topics/topics.ts";
import { PatchedDecoder } from "../../core/values/decode_patched.ts";
import { encode } from "../../core/values/encode.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import { fingerprint, type Known } from "../fingerprint.ts";
import type { Frame } from "../protocol.ts";
import type { Connection } from "./connection.ts";
import { type Mirror, RemoteTopics } from "./remote_topics.ts";

/** A shorter value is simply sent again. */
const MIN_CHARACTERS = 1_000;

function errorIn(json: Json | undefined): ActorError {
  try {
    return toResult([null, decode(json!)])[1]!;
  } catch (thrown) {
    return notSerializable(thrown)[1];
  }
}

/** The topics of durable actors. A subscription says which value it has, and is not sent that again. */
export class DurableTopics extends RemoteTopics {
  /** A durable host says that there is no value only once its actor has started, so it is gone. */
  protected override tellsOfLoss = true;
  /** What each actor is created with, if a subscription creates it. */
  readonly #creations = new WeakMap<Topics, Json>();
  /** What the last `sub` frame of each has offered. */
  readonly #offers = new WeakMap<Mirror, { json: Json; fingerprint: string }>();
  /** Those that some host has accepted. */
  readonly #served = new WeakSet<Mirror>();
  readonly #connection: Connection;
  readonly #decoder = new PatchedDecoder();

  constructor(
    connection: Connection,
    report: (error: unknown, actorid: string, source: string) => void,
    hooks: () => Hooks | undefined,
  ) {
    super(connection, report, hooks);
    this.#connection = connection;
  }

  override open(actorid: string, creation: Json = {}): Topics {
    const topics = super.open(actorid);
    if (!this.#creations.has(topics)) this.#creations.set(topics, creation);
    return topics;
  }

  override receive(frames: Frame[]): void {
    let read: Frame[] = [];
    /** Applies the frames so far. A topic that has had one of them can be had again. */
    const flush = () => {
      const applied = read;
      read = [];
      super.receive(applied);
      for (const [kind, actorid, topic, version] of applied) {
        const served = kind !== "problem" && (kind !== "state" || version !== -1);
        if (served) this.#topicsOf(actorid)?.recover(topic as string);
      }
    };
    for (const frame of frames) {
      if (frame[0] === "state") read.push(this.#state(frame));
      else if (frame[0] !== "problem") read.push(frame);
      else if (frame[5]) (flush(), this.#withdraw(frame));
      else {
        read.push(...this.#problem(frame));
        const [, actorid, topic, error, final] = read.at(-1)!;
        if (final) continue;
        flush();
        if (this.#mirrorOf(frame)) {
          this.#topicsOf(actorid)!.fail(topic as string, errorIn(error), false);
        }
      }
    }
    flush();
  }

  /** Says why no values come. Subscribers keep those that they have. */
  outOfReach(error: ActorError): void {
    for (const [actorid, { mirrors }] of this.actors) {
      for (const topic of mirrors.keys()) this.#topicsOf(actorid)?.fail(topic, error, false);
    }
  }

  /** For a client that has become another caller, who must not peek at the last one's values. */
  forgetRemembered(): void {
    this.remembered.clear();
  }

  protected override create(owner: TopicsOwner): FallibleTopics {
    return new FallibleTopics(owner);
  }

  protected override decode(json: Json | undefined, change?: Change): unknown {
    return change ? this.#decoder.decode(json!, change.base, change.patch) : super.decode(json);
  }

  protected override fields(actorid: string, topic: string, mirror: Mirror): unknown[] | undefined {
    if (this.#connection.pacing?.admit() === false) return;
    const creation = this.#creations.get(this.actors.get(actorid)!.topics);
    return [creation, ...this.#offer(actorid, topic, mirror)];
  }

  #offer(actorid: string, topic: string, mirror: Mirror): Known[] {
    this.#offers.delete(mirror);
    let { json } = mirror;
    try {
      // It is from a snapshot, or from an earlier subscription, and the application may have changed it.
      if (json === undefined) {
        const shown = this.find(actorid)!.peek(topic);
        this.#decoder.adopt(json = encode(shown, topic), shown);
      }
    } catch {
      return [];
    }
    const text = JSON.stringify(json);
    if (text.length < MIN_CHARACTERS) return [];
    const salt = Math.floor(Math.random() * 2 ** 31);
    const offer = { json, fingerprint: fingerprint(text, salt) };
    this.#offers.set(mirror, offer);
    return [[salt, offer.fingerprint]];
  }

  #topicsOf(actorid: Json | undefined): FallibleTopics | undefined {
    return this.actors.get(actorid as string)?.topics as FallibleTopics | undefined;
  }

  /** The value goes, and its subscribers are told why in place of being given `undefined`. */
  #withdraw(frame: Frame): void {
    const [, actorid, topic, error] = frame;
    const mirror = this.#mirrorOf(frame);
    if (!mirror) return;
    mirror.json = undefined;
    super.receive([["state", actorid!, topic!, -1]]);
    this.#topicsOf(actorid)?.fail(topic as string, errorIn(error), true);
  }

  #mirrorOf([, actorid, topic]: Frame): Mirror | undefined {
    return this.actors.get(actorid as string)?.mirrors.get(topic as string);
  }

  /** A type that an earlier host had may be back with the next, so the subscription only loses its value. */
  #problem(frame: Frame): Frame[] {
    const [, actorid, topic, error, final] = frame;
    const mirror = this.#mirrorOf(frame);
    const lacksType = final && isPlainObject(error) && error.errcode === "ACTOR_NOT_FOUND";
    if (!lacksType || !mirror || !this.#served.has(mirror)) return [frame];
    return [["state", actorid!, topic!, -1], ["problem", actorid!, topic!, error as Json, false]];
  }

  /** Puts the value into a `state` frame that has left it out. */
  #state(frame: Frame): Frame {
    const [, actorid, topic, version, , named] = frame;
    const mirror = this.#mirrorOf(frame);
    if (mirror) this.#served.add(mirror);
    if (!named) return frame;
    const offer = mirror && this.#offers.get(mirror);
    if (offer && offer.fingerprint === named) {
      return ["state", actorid!, topic!, version!, offer.json];
    }
    // It answers an earlier `sub`. As a patch that fits no version, it is ignored, or starts a resync.
    return ["patch", actorid!, topic!, NaN, ["set", null]];
  }
}
