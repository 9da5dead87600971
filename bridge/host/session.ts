import { decode } from "../../core/codec/decode.ts";
import { encode, encodeText } from "../../core/codec/encode.ts";
import type { Json } from "../../core/codec/json.ts";
import { type ActorError, type ActorResult, failure, notSerializable } from "../../core/result.ts";
import type { Outbox } from "../outbox.ts";
import { type Frame, namesOf } from "../protocol.ts";
import { renewed } from "../renew.ts";
import type { Backend, Running } from "./backend.ts";
import { Feed, type Reader } from "./feed.ts";

type AskFrame = [
  kind: string,
  id: number,
  actorid: string,
  asktype: string,
  payload?: Json,
  extra?: Json,
];

/** What the sessions of one host share. */
export interface Service {
  readonly backend: Backend;
  /** By `namesOf`. */
  readonly feeds: Map<string, Feed>;
  readonly maxAsks: number;
  readonly maxSubscriptions: number;
}

/** One client, as its host sees it: its running asks and its subscriptions. */
export class Session {
  /** The client's number for this session. */
  readonly number: number;
  readonly outbox: Outbox;
  /** Heartbeats since the client was heard. */
  silence = 0;
  readonly #service: Service;
  readonly #client: string;
  #running = new Map<number, Running>();
  readonly #readers = new Map<string, Reader>();

  constructor(service: Service, client: string, number: number, outbox: Outbox) {
    this.#service = service;
    this.#client = client;
    this.number = number;
    this.outbox = outbox;
  }

  receive(frame: Frame): void {
    if (frame[0] === "ask") return this.#ask(frame as AskFrame);
    const [kind, first, second] = frame;
    if (kind === "abort") this.#abandon(first as number, false);
    else if (kind === "sub") this.#subscribe(first as string, second as string, frame[3]);
    else if (kind === "unsub") this.#unsubscribe(namesOf(first as string, second as string));
    else if (kind === "ping") this.outbox.post("pong");
  }

  end(): void {
    this.outbox.flush();
    for (const key of this.#readers.keys()) this.#unsubscribe(key);
    for (const id of this.#running.keys()) this.#abandon(id, true);
  }

  #ask([, id, actorid, asktype, json = null, extra]: AskFrame): void {
    const { backend, maxAsks } = this.#service;
    if (this.#running.has(id)) return;
    if (this.#running.size >= maxAsks) {
      return this.#answer(
        id,
        actorid,
        failure("MAILBOX_FULL", `This client has ${maxAsks} asks under way.`),
      );
    }
    let payload: unknown;
    try {
      payload = decode(json);
    } catch (error) {
      return this.#answer(id, actorid, notSerializable(error));
    }
    const running = backend.ask({ client: this.#client, id, actorid, asktype, payload, extra });
    if (Array.isArray(running)) return this.#answer(id, actorid, running);
    this.#running.set(id, running);
    running.reply.then((result) => {
      if (this.#running.delete(id)) this.#answer(id, actorid, result);
      this.#running = renewed(this.#running);
    });
  }

  #abandon(id: number, left: boolean): void {
    const running = this.#running.get(id);
    this.#running.delete(id);
    running?.abandon(left);
  }

  #answer(id: number, actorid: string, [data, error]: ActorResult): void {
    let fault: ActorError | undefined;
    try {
      fault = this.outbox.add(
        error
          ? `["fail",${id},${encodeText(error, "error")}]`
          : `["reply",${id},${encodeText(data, "result")}]`,
      );
    } catch (thrown) {
      fault = notSerializable(thrown)[1];
    }
    if (!fault) return;
    // An error's code matters more to the caller than its data, so only the data is given up.
    if (error) this.#service.backend.report(fault, actorid);
    const { errcode, errmsg } = error ?? fault;
    this.outbox.post(
      "fail",
      id,
      encode(
        { errcode: `${errcode}`, errmsg: `${errmsg}`.slice(0, 200), errdata: undefined },
        "error",
      ),
    );
  }

  #subscribe(actorid: string, topic: string, extra: Json | undefined): void {
    const { backend, feeds, maxSubscriptions } = this.#service;
    const key = namesOf(actorid, topic);
    const reader = this.#readers.get(key) ?? {
      send: (frame) => this.outbox.add(frame),
      problem: (error, final) => {
        if (final) this.#unsubscribe(key);
        this.outbox.post("problem", actorid, topic, encode(error, "error"), final);
      },
    } satisfies Reader;
    const full = !this.#readers.has(key) && this.#readers.size >= maxSubscriptions;
    const refusal = full
      ? failure(
        "TOO_LARGE",
        `This client has ${maxSubscriptions} subscriptions, which is the limit.`,
      )[1]
      : backend.refuseTopic(actorid, topic);
    if (refusal) return reader.problem(refusal, true);
    const feed = feeds.get(key) ?? new Feed(backend, actorid, topic);
    feeds.set(key, feed);
    this.#readers.set(key, reader);
    feed.add(reader, extra);
  }

  #unsubscribe(key: string): void {
    const { feeds } = this.#service;
    const reader = this.#readers.get(key);
    this.#readers.delete(key);
    if (reader && feeds.get(key)?.remove(reader)) feeds.delete(key);
  }
}
