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

/** Makes an ask one that is sent again when its host is lost. */
export interface Resendable {
  /** The frame's last field as JSON, for each sending. */
  fields(ask: Waiting, confirmed: number): string;
  /** What its caller is told when the client gives up with this error. */
  explain(ask: Waiting, error: ActorError): ActorError;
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
  #last: [actorid: string, asktype: string, json: string] | undefined;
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
        const text = `["ask",${id},${this.#names(actorid, asktype)},`;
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

  /** The session is gone. Asks that were sent may have run, and only a durable host can tell. */
  lost(error: ActorError): void {
    this.#waiting.forEach((ask, id) => {
      if (ask.resendable && !ask.volatile) ask.sent = false;
      else if (ask.sent) this.#settle(id, [null, error]);
    });
  }

  failAll(error: ActorError): void {
    this.#waiting.forEach((ask, id) =>
      this.#settle(id, [null, ask.resendable?.explain(ask, error) ?? error])
    );
  }

  /** The two names as JSON. Asks come in runs, so the last pair is kept. */
  #names(actorid: string, asktype: string): string {
    if (this.#last?.[0] !== actorid || this.#last[1] !== asktype) {
      this.#last = [actorid, asktype, namesOf(actorid, `${asktype}`)];
    }
    return this.#last[2];
  }

  #send(ask: Waiting): void {
    const { status, outbox, attachmentLink, pacing } = this.#connection;
    ask.sent = status === "connected" && pacing?.admit(ask.id) !== false;
    if (!ask.sent) return;
    const extra = ask.resendable?.fields(ask, this.#waiting.keys().next().value!);
    try {
      const text = ask.text + textOf(ask.payload, ask.id, attachmentLink);
      const error = outbox?.add(extra ? `${text},${extra}]` : `${text}]`);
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
    if (this.#waiting.get(id)?.sent) {
      this.#connection.outbox?.post("abort", id);
      this.#connection.pacing?.aborted(id);
    }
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
      this.#waiting.forEach(({ due, sent, firstSent, actorid }, id) => {
        if (due > now) return this.#watch(due, now);
        this.withdraw(
          id,
          failure(
            "REMOTE_TIMEOUT",
            `"${actorid}" ${sent || firstSent ? "did not answer" : "had no host"} in time.`,
          ),
        );
      });
    });
  }
}
