import { refusedAgain } from "../../core/base/refusals.ts";
import { decode } from "../../core/values/decode.ts";
import { encode, encodeText } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  notSerializable,
} from "../../core/base/result.ts";
import { type AttachmentLink, textOf } from "../attachments.ts";
import type { Outbox } from "../outbox.ts";
import { type Frame, namesOf } from "../protocol.ts";
import { freshIfEmpty } from "../../core/base/fresh_map.ts";
import { lossesOf, type Refusal, type Running, undecided } from "./backend.ts";
import { Lines } from "./lines.ts";
import { retryLater } from "./retry_later.ts";
import { type SessionContext, Subscriptions } from "./subscriptions.ts";

/**
 * How often a server tries a subscription whose rule keeps failing, in a client's first session. A later
 * session may be bringing back what a page shows, so there it is tried for as long as it is wanted.
 */
const FIRST_SESSION_TRIES = 4;

type AskFrame = [
  kind: string,
  id: number,
  actorid: string,
  asktype: string,
  payload?: Json,
  extra?: Json,
];

/** One client, as its host sees it: its running asks and its subscriptions. */
export class Session {
  /** The client's number for this session. */
  readonly number: number;
  readonly outbox: Outbox;
  readonly subscriptions: Subscriptions;
  /** Heartbeats since the client was heard. */
  silence = 0;
  ended = false;
  /** Set if both sides can carry attachments. */
  attachmentLink: AttachmentLink | undefined;
  readonly #context: SessionContext;
  readonly #client: string;
  #running = new Map<number, Running | undefined>();
  readonly #lines = new Lines((frame, refusal) => this.ended || this.#handle(frame, refusal));
  /** The subscriptions whose rule has failed, by `namesOf`. */
  readonly #retries = new Map<string, { frame: Frame; failures: number; stop(): void }>();
  readonly #retried = new WeakSet<Frame>();

  constructor(context: SessionContext, client: string, number: number, outbox: Outbox) {
    this.#context = context;
    this.#client = client;
    this.number = number;
    this.outbox = outbox;
    this.subscriptions = new Subscriptions(context, outbox);
  }

  receive(frame: Frame): void {
    const { maxAsks, maxSubscriptions } = this.#context;
    // What cannot wait in line is answered at once. An `unsub` or `abort` only ever frees something.
    if (this.#lines.count(frame) >= maxAsks + maxSubscriptions) this.#handle(frame, this.#full());
    else this.#lines.add(frame, this.#judge(frame));
  }

  end(): void {
    this.ended = true;
    this.attachmentLink?.close();
    this.outbox.flush();
    this.subscriptions.clear();
    for (const { stop } of this.#retries.values()) stop();
    for (const id of this.#running.keys()) this.#abandon(id, true);
  }

  #judge(frame: Frame, retried = false): Refusal | Promise<Refusal> {
    const { backend } = this.#context;
    const kind = frame[0];
    if (kind === "ask") {
      return backend.refuse({
        kind,
        actorid: frame[2] as string,
        name: frame[3] as string,
        payload: frame[4],
        extra: frame[5],
      });
    }
    if (kind === "sub") {
      return backend.refuse({
        kind,
        actorid: frame[1] as string,
        name: frame[2] as string,
        extra: frame[3],
        retried,
      });
    }
  }

  #handle(frame: Frame, refusal: Refusal): void {
    if (frame[0] === "ask") return this.#ask(frame as AskFrame, refusal);
    const [kind, id] = frame as [string, number];
    if (kind === "sub" || kind === "unsub") this.#subscribe(frame, refusal);
    else if (kind === "ping") this.outbox.post("pong");
    else if (kind === "abort") {
      this.#abandon(id, false);
      if (!this.#running.has(id)) this.#confirmAbort(id);
    }
  }

  #subscribe(frame: Frame, refusal: Refusal): void {
    const [kind, actorid, topic, extra, offer] = frame as [string, string, string, Json?, Json?];
    const key = namesOf(actorid, topic);
    const last = this.#retries.get(key);
    // A frame that has been tried again, and that the client has since replaced or taken back.
    if (this.#retried.has(frame) && last?.frame !== frame) return;
    last?.stop();
    this.#retries.delete(key);
    if (kind === "unsub") return this.subscriptions.remove(actorid, topic);
    const failures = (last?.failures ?? 0) + 1;
    const again = refusal && undecided.has(refusal) &&
      (this.number > 0 || (this.#context.peer && failures < FIRST_SESSION_TRIES)) &&
      this.#retries.size < this.#context.maxSubscriptions;
    if (!again) return this.subscriptions.add(actorid, topic, extra, refusal, offer);
    // Nothing is sent on the strength of an earlier verdict.
    this.subscriptions.remove(actorid, topic);
    if (failures === FIRST_SESSION_TRIES) this.subscriptions.warn(actorid, topic, refusal);
    this.#retried.add(frame);
    const stop = retryLater(failures, () => this.#lines.add(frame, this.#judge(frame, true)));
    this.#retries.set(key, { frame, failures, stop });
  }

  #full(): ActorError {
    return failure("MAILBOX_FULL", `This client has ${this.#context.maxAsks} asks under way.`)[1];
  }

  #ask([, id, actorid, asktype, json = null, extra]: AskFrame, refusal: Refusal): void {
    const { backend, maxAsks, peer } = this.#context;
    if (this.#running.has(id)) return;
    const askedAt = peer?.next;
    if (this.#running.size >= maxAsks) refusal ??= this.#full();
    if (refusal) {
      this.#dropAttachments(id);
      const resent = (extra as { age?: unknown } | null)?.age;
      return this.#answer(id, actorid, [null, resent ? refusedAgain(refusal) : refusal]);
    }
    let payload: unknown;
    try {
      payload = this.attachmentLink ? this.attachmentLink.decode(id, json) : decode(json);
    } catch (error) {
      return this.#answer(id, actorid, notSerializable(error));
    }
    const running = backend.ask({ client: this.#client, id, actorid, asktype, payload, extra });
    if (Array.isArray(running)) return this.#answer(id, actorid, running, askedAt);
    this.#running.set(id, running);
    running.reply.then((result) => {
      if (this.#running.get(id)) this.#answer(id, actorid, result, askedAt);
      else this.#confirmAbort(id);
      this.#running.delete(id);
      this.#running = freshIfEmpty(this.#running);
    });
  }

  /** An aborted ask gets no result, but counts as under way until its handler has ended. */
  #abandon(id: number, left: boolean): void {
    this.#dropAttachments(id);
    const running = this.#running.get(id);
    if (running) this.#running.set(id, undefined);
    running?.abandon(left);
  }

  #confirmAbort(id: number): void {
    const { peer } = this.#context;
    if (!peer?.paced || this.ended) return;
    this.outbox.post("reply", id);
    peer.answered(id, "aborted", Infinity);
  }

  #dropAttachments(id: number): void {
    this.attachmentLink?.decode(id, null);
  }

  /** The text of a result. Its attachments are sent at once. */
  #encode(id: number, actorid: string, value: unknown, name: string): string {
    const { backend, attachments } = this.#context;
    const link = this.attachmentLink;
    const hooks = lossesOf(backend, actorid);
    return attachments && link
      ? textOf(attachments.pack(value, name, hooks, true), id, link)
      : encodeText(value, name, hooks);
  }

  #answer(id: number, actorid: string, result: ActorResult, askedAt = Infinity): void {
    this.#post(id, actorid, result);
    this.#context.peer?.answered(id, actorid, askedAt);
  }

  #post(id: number, actorid: string, [data, error]: ActorResult): void {
    let fault: ActorError | undefined;
    try {
      fault = this.outbox.add(
        error
          ? `["fail",${id},${this.#encode(id, actorid, error, "error")}]`
          : `["reply",${id},${this.#encode(id, actorid, data, "result")}]`,
      );
    } catch (thrown) {
      fault = notSerializable(thrown)[1];
    }
    if (!fault) return;
    // An error's code matters more to the caller than its data, so only the data is given up.
    if (error) this.#context.backend.report(fault, actorid);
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
}
