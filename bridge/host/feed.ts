import { encodeText } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import { revise, Revision } from "../../core/values/revision.ts";
import { type ActorError, notSerializable } from "../../core/base/result.ts";
import { fingerprint, type Known } from "../fingerprint.ts";
import { namesOf } from "../protocol.ts";
import { type Backend, lossesOf, type Sink } from "./backend.ts";
import { retryLater } from "./retry_later.ts";
import { FrameBodies } from "./topic_frames.ts";
import { carriesLive, liveValue } from "../../core/topics/live_topic.ts";

/** One client's subscription. */
export interface Reader {
  /** Whether its client knows the patch that appends to a text. */
  readonly appends: boolean;
  /** The value that the client says it has, until it is answered. */
  known?: Known | undefined;
  /** Takes a frame, or returns the error if it is too large. */
  send(frame: string): ActorError | undefined;
  /** Something could not be sent or, if `final`, nothing more will be. */
  problem(error: ActorError, final: boolean, withdrawn?: true): void;
}

/** One topic on its way to any number of clients. Each change is found, and made into a frame, once. */
export class Feed implements Sink {
  readonly #readers = new Set<Reader>();
  readonly #backend: Backend;
  readonly #actorid: string;
  readonly #topic: string;
  /** The frames' two fields that name the topic. */
  readonly #names: string;
  /** A copy of the retained value, so a publisher that changes it in place cannot hide that. */
  #last: Revision | undefined;
  /** A live ask is answered only with a result. No value would say that the host does not know them. */
  readonly #live: boolean;
  readonly #bodies = new FrameBodies();
  #version = 0;
  /** What is wrong with the present retained value, if it is withheld or could not be encoded. */
  #fault: ActorError | undefined;
  /** Unset while the actor may still be loading. Clients keep what they have until then. */
  #known: boolean;
  /** Why the value has been taken away, while it is. */
  #withdrawal: ActorError | undefined;
  #ended: ActorError | undefined;
  #stop: (() => void) | undefined;
  #stopRetry: (() => void) | undefined;

  constructor(backend: Backend, actorid: string, topic: string) {
    this.#backend = backend;
    this.#live = carriesLive(topic);
    this.#known = !backend.loads && !this.#live;
    this.#actorid = actorid;
    this.#topic = topic;
    this.#names = namesOf(actorid, topic);
  }

  /** Sends the reader the present state. Also for one that is there already, and has seen a gap. */
  add(reader: Reader, extra: Json | undefined): void {
    const first = !this.#stop;
    this.#stop ??= this.#backend.subscribe(this.#actorid, this.#topic, this, extra);
    this.#readers.add(reader);
    if (this.#ended) return reader.problem(this.#ended, true);
    if (this.#known) this.#sendState(reader);
    else if (this.#fault) reader.problem(this.#fault, false);
    else if (first && !this.#live) this.#awaitLoad(extra, 1);
  }

  /** An actor that has started without publishing the topic has no such value, whatever it once had. */
  #awaitLoad(extra: Json | undefined, tries: number): void {
    const awaited = () => !this.#known && !this.#fault && !this.#ended && this.#readers.size;
    this.#backend.load?.(this.#actorid, extra)?.then((error) => {
      if (!awaited()) return;
      if (error && error.errcode !== "ACTOR_NOT_FOUND") {
        if (tries === 1) this.#readers.forEach((reader) => reader.problem(error, false));
        this.#stopRetry = retryLater(tries, () => awaited() && this.#awaitLoad(extra, tries + 1));
      } else this.#announce();
    });
  }

  #announce(): void {
    this.#known = true;
    for (const reader of this.#readers) this.#sendState(reader);
  }

  #sendState(reader: Reader): void {
    if (this.#withdrawal) {
      reader.problem(this.#withdrawal, false, true);
      return void reader.send(`["state",${this.#names},-1]`);
    }
    const state = `["state",${this.#names},${this.#version}`;
    const text = this.#last && this.#bodies.whole(this.#last.json);
    const [salt = 0, named] = reader.known ?? [];
    const hasIt = text && named && fingerprint(text, salt) === named;
    reader.known = undefined;
    const error = reader.send(
      hasIt ? `${state},null,"${named}"]` : text ? `${state},${text}]` : `${state}]`,
    );
    if (error && this.#live) return this.#sendFailure(reader, error);
    // Without the value, the reader still needs its answer, and then whole values, not patches.
    if (error) reader.send(`["state",${this.#names},-1]`);
    const problem = error ?? this.#fault;
    if (problem) reader.problem(problem, false);
  }

  /** Returns whether that was the last reader. */
  remove(reader: Reader): boolean {
    this.#readers.delete(reader);
    if (this.#readers.size) return false;
    this.#stop?.();
    this.#stopRetry?.();
    return true;
  }

  publish(data: unknown, retained: boolean): void {
    // An event has to follow a state, and a state without the value would say that it is gone.
    if (!retained && !this.#known && this.#fault) return;
    const last = retained ? this.#last : undefined;
    let revision: Revision;
    try {
      // A durable actor's changes have been found already.
      revision = data instanceof Revision
        ? data
        : revise(last, data, this.#topic, lossesOf(this.#backend, this.#actorid));
    } catch (thrown) {
      const [, error] = notSerializable(thrown);
      if (retained) this.#fault = error;
      this.#backend.report(error, this.#actorid);
      return this.#readers.forEach((reader) => reader.problem(error, false));
    }
    if (retained) {
      this.#last = revision;
      this.#fault = undefined;
      this.#version++;
    }
    const first = !this.#known || !!this.#withdrawal;
    this.#withdrawal = undefined;
    /** For clients that do not know `append`, and for those that do. */
    const frames: string[] = [];
    this.#known = true;
    for (const reader of this.#readers) {
      if (first) this.#sendState(reader);
      if (first && retained) continue;
      const { appends } = reader;
      const error = reader.send(
        frames[+appends] ??= this.#frame(last?.json, revision, retained, appends),
      );
      if (error && this.#live) this.#sendFailure(reader, error);
      else if (error) reader.problem(error, false);
    }
  }

  /** In place of a result that is too large. No patch follows from its version, so the next comes whole. */
  #sendFailure(reader: Reader, error: ActorError): void {
    reader.send(`["state",${this.#names},-1,${encodeText(liveValue([null, error]), "error")}]`);
  }

  /** An event for one of its readers. */
  publishTo(reader: Reader, data: unknown): void {
    if (this.#withdrawal || (!this.#known && this.#fault)) return;
    if (!this.#known) this.#announce();
    let error: ActorError | undefined;
    try {
      const text = encodeText(data, this.#topic, lossesOf(this.#backend, this.#actorid));
      error = reader.send(`["event",${this.#names},${text}]`);
    } catch (thrown) {
      this.#backend.report(error = notSerializable(thrown)[1], this.#actorid);
    }
    if (error) reader.problem(error, false);
  }

  withdrawn(error: ActorError | undefined): void {
    if (!error && !this.#withdrawal) return;
    this.#withdrawal = error;
    this.#last = this.#fault = undefined;
    this.#announce();
  }

  withheld(error: ActorError): void {
    if (this.#fault) return;
    this.#fault = error;
    this.#readers.forEach((reader) => reader.problem(error, false));
  }

  end(error: ActorError): void {
    this.#ended = error;
    this.#readers.forEach((reader) => reader.problem(error, true));
  }

  #frame(
    before: Json | undefined,
    revision: Revision,
    retained: boolean,
    appends: boolean,
  ): string {
    if (!retained) return `["event",${this.#names},${JSON.stringify(revision.json)}]`;
    const [kind, body] = this.#bodies.after(before, revision, appends);
    return `["${kind}",${this.#names},${this.#version},${body}]`;
  }
}
