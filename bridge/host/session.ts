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
import type { Frame } from "../protocol.ts";
import { freshIfEmpty } from "../../core/base/fresh_map.ts";
import { lossesOf, type Refusal, type Running } from "./backend.ts";
import { type SessionContext, Subscriptions } from "./subscriptions.ts";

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
  /** The frames that wait, in order, for a verdict on themselves or on an earlier one. */
  #line: Promise<void> = Promise.resolve();
  #lined = 0;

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
    if (this.#lined >= maxAsks + maxSubscriptions) return this.#handle(frame, this.#full());
    const verdict = this.#judge(frame);
    if (!this.#lined && !(verdict instanceof Promise)) return this.#handle(frame, verdict);
    this.#lined++;
    this.#line = this.#line.then(() => verdict).then((refusal) => {
      this.#lined--;
      if (!this.ended) this.#handle(frame, refusal);
    });
  }

  end(): void {
    this.ended = true;
    this.attachmentLink?.close();
    this.outbox.flush();
    this.subscriptions.clear();
    for (const id of this.#running.keys()) this.#abandon(id, true);
  }

  #judge(frame: Frame): Refusal | Promise<Refusal> {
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
      });
    }
  }

  #handle(frame: Frame, refusal: Refusal): void {
    if (frame[0] === "ask") return this.#ask(frame as AskFrame, refusal);
    const [kind, first, second, extra] = frame;
    if (kind === "abort") this.#abandon(first as number, false);
    else if (kind === "sub") {
      this.subscriptions.add(first as string, second as string, extra, refusal);
    } else if (kind === "unsub") this.subscriptions.remove(first as string, second as string);
    else if (kind === "ping") this.outbox.post("pong");
  }

  #full(): ActorError {
    return failure("MAILBOX_FULL", `This client has ${this.#context.maxAsks} asks under way.`)[1];
  }

  #ask([, id, actorid, asktype, json = null, extra]: AskFrame, refusal: Refusal): void {
    const { backend, maxAsks } = this.#context;
    if (this.#running.has(id)) return;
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
    if (Array.isArray(running)) return this.#answer(id, actorid, running);
    this.#running.set(id, running);
    running.reply.then((result) => {
      if (this.#running.get(id)) this.#answer(id, actorid, result);
      this.#running.delete(id);
      this.#running = freshIfEmpty(this.#running);
    });
  }

  /** An aborted ask gets no answer, but counts as under way until its handler has ended. */
  #abandon(id: number, left: boolean): void {
    this.#dropAttachments(id);
    const running = this.#running.get(id);
    if (running) this.#running.set(id, undefined);
    running?.abandon(left);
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

  #answer(id: number, actorid: string, [data, error]: ActorResult): void {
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
