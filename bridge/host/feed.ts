import { encode } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import { diff } from "../../core/values/diff.ts";
import { type ActorError, notSerializable } from "../../core/base/result.ts";
import { namesOf } from "../protocol.ts";
import { type Backend, lossesOf, type Sink } from "./backend.ts";
import { retryLater } from "./retry_later.ts";

/** A shorter value is sent whole, without looking for a patch. */
const PATCH_FROM_CHARACTERS = 200;

/** One client's subscription. */
export interface Reader {
  /** Takes a frame, or returns the error if it is too large. */
  send(frame: string): ActorError | undefined;
  /** Something could not be sent or, if `final`, nothing more will be. */
  problem(error: ActorError, final: boolean): void;
}

/** One topic on its way to any number of clients. Each publish is encoded and compared once. */
export class Feed implements Sink {
  readonly #readers = new Set<Reader>();
  readonly #backend: Backend;
  readonly #actorid: string;
  readonly #topic: string;
  /** The frames' two fields that name the topic. */
  readonly #names: string;
  /** A copy of the retained value, so a publisher that changes it in place cannot hide that. */
  #json: Json | undefined;
  #version = 0;
  /** What is wrong with the present retained value, if it could not be encoded. */
  #fault: ActorError | undefined;
  /** Unset while the actor may still be loading. Clients keep what they have until then. */
  #known: boolean;
  #ended: ActorError | undefined;
  #stop: (() => void) | undefined;
  #stopRetry: (() => void) | undefined;

  constructor(backend: Backend, actorid: string, topic: string) {
    this.#backend = backend;
    this.#known = !backend.loads;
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
    else if (first) this.#awaitLoad(extra, 1);
  }

  /** An actor that has started without publishing the topic has no such value, whatever it once had. */
  #awaitLoad(extra: Json | undefined, tries: number): void {
    const awaited = () => !this.#known && !this.#ended && this.#readers.size;
    this.#backend.load?.(this.#actorid, extra)?.then((error) => {
      if (!awaited()) return;
      if (error && error.errcode !== "ACTOR_NOT_FOUND") {
        if (tries === 1) this.#readers.forEach((reader) => reader.problem(error, false));
        this.#stopRetry = retryLater(tries, () => awaited() && this.#awaitLoad(extra, tries + 1));
      } else {
        this.#known = true;
        for (const reader of this.#readers) this.#sendState(reader);
      }
    });
  }

  #sendState(reader: Reader): void {
    const state = `["state",${this.#names},${this.#version}`;
    const error = reader.send(
      this.#json === undefined ? `${state}]` : `${state},${JSON.stringify(this.#json)}]`,
    );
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
    let frame: string;
    try {
      const json = encode(data, this.#topic, lossesOf(this.#backend, this.#actorid));
      frame = retained ? this.#retain(json) : `["event",${this.#names},${JSON.stringify(json)}]`;
    } catch (thrown) {
      const [, error] = notSerializable(thrown);
      if (retained) this.#fault = error;
      this.#backend.report(error, this.#actorid);
      return this.#readers.forEach((reader) => reader.problem(error, false));
    }
    const first = !this.#known;
    this.#known = true;
    for (const reader of this.#readers) {
      if (first) this.#sendState(reader);
      const error = first && retained ? undefined : reader.send(frame);
      if (error) reader.problem(error, false);
    }
  }

  withheld(error: ActorError): void {
    this.#readers.forEach((reader) => reader.problem(error, false));
  }

  end(error: ActorError): void {
    this.#ended = error;
    this.#readers.forEach((reader) => reader.problem(error, true));
  }

  #retain(json: Json): string {
    const whole = JSON.stringify(json);
    const comparable = this.#json !== undefined && whole.length >= PATCH_FROM_CHARACTERS;
    const patch = comparable ? JSON.stringify(diff(this.#json!, json)) : whole;
    this.#json = json;
    this.#fault = undefined;
    const fields = `${this.#names},${++this.#version}`;
    return patch.length < whole.length
      ? `["patch",${fields},${patch}]`
      : `["value",${fields},${whole}]`;
  }
}
