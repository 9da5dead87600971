import { cancellable } from "../../core/base/cancellation.ts";
import { decode } from "../../core/values/decode.ts";
import { type EncodeHooks, encodeText } from "../../core/values/encode.ts";
import { reportingLosses } from "../../core/values/losses.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  notSerializable,
  toResult,
} from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import type { AskOptions } from "../../core/base/types.ts";
import { type Packed, textOf } from "../attachments.ts";
import { type Frame, namesOf } from "../protocol.ts";
import { freshIfEmpty } from "../../core/base/fresh_map.ts";
import type { Connection } from "./connection.ts";

const MAX_WAITING = 10_000;

type Settle = (result: ActorResult) => void;

/** For a durable actor: the frame's last field as JSON, for each sending. */
export interface Resendable {
  (ask: Waiting, confirmed: number): string;
  /** Set if that is not `ask`. */
  readonly operation?: string | undefined;
}

export interface Waiting {
  readonly id: number;
  readonly actorid: string;
  /** The frame, up to its payload. */
  readonly text: string;
  readonly payload: Packed;
  /** When it times out. It may be put off. */
  due: number;
  readonly settle: Settle;
  readonly resendable: Resendable | undefined;
  readonly volatile: boolean | undefined;
  sent: boolean;
  /** Kept by `resendable`. */
  firstSent?: number;
}

/** A client's unanswered asks. */
export class RemoteAsks {
  /** The id of the last one made. */
  count = 0;
  readonly #connection: Connection;
  readonly #report: (error: unknown, actorid: string) => void;
  /** In the order made. */
  #waiting = new Map<number, Waiting>();
  /** A timer costs as much as all the rest of an ask, so there is one, for the first that is due. */
  #timerDue = Infinity;
  #stopTimer: (() => void) | undefined;

  constructor(connection: Connection, report: (error: unknown, actorid: string) => void) {
    this.#report = report;
    this.#connection = connection;
  }

  get waiting(): ReadonlyMap<number, Waiting> {
    return this.#waiting;
  }

  /** A `timeoutMs` in the options takes the place of the ref's `defaultMs`. */
  ask(
    actorid: string,
    asktype: string,
    payload: unknown,
    defaultMs: number,
    options?: AskOptions,
    resendable?: Resendable,
  ): Promise<ActorResult> {
    const id = ++this.count;
    const start = (settle: Settle) => {
      const { error, attachments, status } = this.#connection;
      if (error) return settle([null, error]);
      if (this.#waiting.size >= MAX_WAITING) {
        return settle(failure("MAILBOX_FULL", `${MAX_WAITING} asks already wait for the host.`));
      }
      try {
        const now = Date.now();
        const due = now + (options?.timeoutMs === undefined ? defaultMs : Infinity);
        const text = `["ask",${id},${namesOf(actorid, `${asktype}`)},`;
        const hooks = this.lossesOf(actorid);
        const sentOnceAndNow = status === "connected" && !resendable;
        const packed = attachments?.pack(payload, "payload", hooks, sentOnceAndNow) ??
          encodeText(payload, "payload", hooks);
        const volatile = options?.volatile;
        const ask = {
          id,
          actorid,
          text,
          payload: packed,
          due,
          settle,
          resendable,
          volatile,
          sent: false,
        };
        this.#waiting.set(id, ask);
        this.#watch(due, now);
        this.#send(ask);
        if (volatile && !ask.sent) {
          const errcode = status === "connected" ? "MAILBOX_FULL" : "DISCONNECTED";
          this.#settle(id, failure(errcode, "A volatile ask cannot wait for the host."));
        }
      } catch (error) {
        settle(notSerializable(error));
      }
    };
    return options ? cancellable(options, start, () => this.withdraw(id)) : new Promise(start);
  }

  /** For encoding what is sent to an actor. */
  lossesOf(actorid: string): EncodeHooks {
    return reportingLosses(this, (loss) => this.#report(loss, actorid));
  }

  receive([kind, id, json = null]: Frame): void {
    try {
      const link = this.#connection.attachmentLink;
      const value = link ? link.decode(id as number, json) : decode(json);
      this.#settle(id as number, kind === "reply" ? [value, null] : toResult([null, value]));
    } catch (error) {
      this.#settle(id as number, notSerializable(error));
    }
  }

  /** Sends what was made while there was no host. */
  sendWaiting(): void {
    this.#waiting.forEach((ask) => ask.sent || this.#send(ask));
  }

  /** The session is gone. Asks that were sent may have run. */
  lost(error: ActorError): void {
    this.#waiting.forEach(({ sent }, id) => sent && this.#settle(id, [null, error]));
  }

  failAll(error: ActorError): void {
    this.#waiting.forEach((_, id) => this.#settle(id, [null, error]));
  }

  /** What follows the payload in the ask's frame, or `undefined` if it has to wait. */
  protected tail(_ask: Waiting): string | undefined {
    return "";
  }

  /** Why an ask has timed out. */
  protected delay({ sent }: Waiting): string {
    return sent ? "did not answer" : "had no host";
  }

  #send(ask: Waiting): void {
    const { status, outbox, attachmentLink } = this.#connection;
    const tail = status === "connected" ? this.tail(ask) : undefined;
    if (tail === undefined) return;
    ask.sent = true;
    try {
      const text = ask.text + textOf(ask.payload, ask.id, attachmentLink);
      const error = outbox?.add(`${text}${tail}]`);
      // Withdrawn, so that the host lets go of any attachments.
      if (error) this.withdraw(ask.id, [null, error]);
    } catch (error) {
      this.#settle(ask.id, notSerializable(error));
    }
  }

  #settle(id: number, result?: ActorResult): void {
    if (result) this.#waiting.get(id)?.settle(result);
    if (!this.#waiting.delete(id) || this.#waiting.size) return;
    this.#waiting = freshIfEmpty(this.#waiting);
    // After the caller has gone on, since its next ask can use the same timer.
    Promise.resolve().then(() => this.#waiting.size || this.#clearTimer());
  }

  /** Gives an ask up, and tells the host. */
  withdraw(id: number, result?: ActorResult): void {
    if (this.#waiting.get(id)?.sent) this.#connection.outbox?.post("abort", id);
    this.#settle(id, result);
  }

  #clearTimer(): void {
    this.#stopTimer?.();
    this.#timerDue = Infinity;
  }

  #watch(due: number, now: number): void {
    if (due >= this.#timerDue) return;
    this.#clearTimer();
    this.#timerDue = due;
    this.#stopTimer = startTimer(due - now, () => {
      const now = Math.max(due, Date.now());
      this.#clearTimer();
      this.#waiting.forEach((ask, id) => {
        if (ask.due > now) return this.#watch(ask.due, now);
        this.withdraw(
          id,
          failure("REMOTE_TIMEOUT", `"${ask.actorid}" ${this.delay(ask)} in time.`),
        );
      });
    });
  }
}
