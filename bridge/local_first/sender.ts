import { backoffDelays } from "../../core/base/backoff.ts";
import { isRefusal, refusedAgain } from "../../core/base/refusals.ts";
import { type ActorError, type ActorResult, failure } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { fateOf, mayPass } from "../../core/durable/command.ts";
import type { JsonObject } from "../../core/values/json.ts";
import { resendFields } from "../client/durable_asks.ts";
import type { LocalClient } from "../client/local_hooks.ts";
import type { Account } from "./account.ts";
import type { Platform } from "./platform.ts";
import type { Queue } from "./queue.ts";
import type { QueuedAsk } from "./queued_ask.ts";
import { SendLock } from "./send_lock.ts";
import { afterClaim, type StoredQueue } from "./stored_queue.ts";

/** How many asks to one actor, and to all, are under way at once. */
const WINDOW = 64;
const MAX_IN_FLIGHT = 512;

/** How often an ask is tried whose access rule fails each time. That takes about two minutes. */
const MAX_UNDECIDED = 10;

/** After this many failures in a row, `onError` hears why an actor's asks wait. */
const REPORT_AFTER = 4;

const delayAfter = /* @__PURE__ */ backoffDelays({ backoff: "exponential", initialDelayMs: 250 });

const CANNOT_TELL =
  "It was sent before, and a server that keeps no marks cannot tell whether it ran. It may have taken effect.";

/** How the asks to one actor are getting on, after a setback. */
interface Progress {
  window: number;
  failures: number;
  /** Set until all that was under way is back. Then it is sent again from the first. */
  stalled: boolean;
  stopPause?: (() => void) | undefined;
}

export interface SenderOwner extends LocalClient {
  /** Whether there is a link on which the server has accepted this queue's caller. */
  online(): boolean;
  /** Whether an ordinary ask that was made before this one still waits. */
  isBehindOthers(ask: QueuedAsk): boolean;
  /** Whether that is so in the other tab that has made it. */
  isGated(ask: QueuedAsk): boolean;
  /** Hands the client an ask that is in its turn. */
  inTurn<Result>(ask: () => Result): Result;
}

/** Hands a queue's asks to the client, in order, until each has an outcome. */
export class Sender {
  readonly lock: SendLock | undefined;
  readonly #owner: SenderOwner;
  readonly #queue: Queue;
  readonly #account: Account;
  readonly #progress = new Map<string, Progress>();
  /** By the client's id for each. */
  readonly #inFlight = new Map<number, QueuedAsk>();
  #claiming = false;
  #stopped = false;

  constructor(owner: SenderOwner, queue: Queue, account: Account, platform: Platform | undefined) {
    this.#owner = owner;
    this.#queue = queue;
    this.#account = account;
    this.lock = platform && account.shared
      ? new SendLock(platform, account.stored.id, () => this.proceed())
      : undefined;
  }

  /** Sends whatever may go now. */
  proceed(): void {
    const { stored, spare } = this.#account;
    const online = !this.#stopped && this.#owner.online();
    const lanes = online ? [...this.#queue.lanes.values()] : [];
    // A gated ask is left to its own tab, which can send it right after the unlisted one.
    this.lock?.want(
      lanes.some(([first]) =>
        first!.queue === stored && first!.stored && !this.#owner.isGated(first!)
      ),
    );
    if (this.#claiming) return;
    for (const queue of [this.lock?.held === false ? undefined : stored, spare]) {
      const due = lanes.flatMap((lane) =>
        queue && lane[0]!.queue === queue ? this.#dueIn(lane) : []
      );
      due.splice(MAX_IN_FLIGHT - this.#inFlight.size);
      if (due.length) return void this.#claim(queue!, due);
    }
  }

  /** The next session may be with another server, or as another caller. An unmarked ask is the client's to resend. */
  lost(): void {
    for (const [id, ask] of this.#inFlight) if (!ask.unmarked) this.#withdraw(id, ask);
    for (const { stopPause } of this.#progress.values()) stopPause?.();
    this.#progress.clear();
  }

  stop(): void {
    this.#stopped = true;
    this.lost();
    for (const [id, ask] of this.#inFlight) this.#withdraw(id, ask);
    this.proceed();
  }

  #withdraw(id: number, ask: QueuedAsk): void {
    this.#inFlight.delete(id);
    ask.inFlight = false;
    // With a result, by which telemetry ends its span.
    this.#owner.remote.asks.withdraw(id, failure("DISCONNECTED", "The ask stays in the queue."));
  }

  #dueIn(lane: QueuedAsk[]): QueuedAsk[] {
    const progress = this.#progress.get(lane[0]!.record.actorid);
    const front = lane.slice(0, WINDOW);
    if (progress?.stalled) {
      if (progress.stopPause || front.some((ask) => ask.inFlight || ask.answer)) return [];
      progress.stalled = false;
    }
    const due: QueuedAsk[] = [];
    for (const ask of front.slice(0, this.#account.marked ? progress?.window : 1)) {
      if (!ask.stored || ask.queue !== lane[0]!.queue || this.#owner.isBehindOthers(ask)) break;
      if (this.#owner.isGated(ask)) break;
      if (!ask.inFlight && !ask.answer) due.push(ask);
      // No mark would show the server that it has run.
      if (ask.unmarked) break;
    }
    return due;
  }

  async #claim(queue: StoredQueue, asks: QueuedAsk[]): Promise<void> {
    const { connection } = this.#owner.remote;
    const { outbox } = connection;
    const unmarked = !this.#account.marked;
    this.#claiming = true;
    for (const ask of asks) ask.claimed = true;
    const before = await queue.claim(asks.map(({ number }) => number), unmarked).catch((cause) => {
      this.#account.failed(cause);
      // With a mark it is safe to send what the database still has as unsent. Without, it is not.
      return unmarked ? undefined : asks.map(({ record }) => record);
    });
    this.#claiming = false;
    const online = !this.#stopped && connection.outbox === outbox && this.#owner.online();
    asks.forEach((ask, at) => {
      const record = before?.[at];
      if (ask.answer || this.#stopped) return;
      if (!before) return this.#setBack(ask, true);
      if (!record) return this.#queue.lose(ask);
      const unsure = (record.sends ?? 0) > ask.harmless;
      ask.record = afterClaim(record, unmarked);
      if (unsure && ask.record.unmarked) {
        this.#queue.answer(ask, failure("INTERRUPTED", CANNOT_TELL));
      } else if (online) this.#send(ask, unsure, unmarked);
      else ask.harmless++;
    });
    this.proceed();
  }

  #send(ask: QueuedAsk, unsure: boolean, unmarked: boolean): void {
    const { remote } = this.#owner;
    const { actorid, asktype, input, sentAt } = ask.record;
    const lane = this.#queue.asksTo(actorid);
    const creation: JsonObject = input === undefined ? {} : { input: JSON.parse(input) };
    const mark = {
      queue: ask.queue!.id,
      number: ask.number,
      after: lane[lane.indexOf(ask) - 1]?.number ?? 0,
      confirmed: lane[0]!.number,
      age: unsure ? Math.max(Math.floor(Date.now() - sentAt!), 1) : 0,
    };
    const fields = unmarked
      ? resendFields(undefined, creation)
      : () => JSON.stringify({ mark, ...creation });
    const reply = this.#owner.inTurn(() =>
      remote.ask(actorid, asktype, ask.payload(), Infinity, undefined, fields)
    );
    const id = remote.asks.count;
    ask.inFlight = true;
    ask.unmarked = unmarked;
    this.#inFlight.set(id, ask);
    reply.then((result) => {
      if (!this.#inFlight.delete(id) || remote.connection.error) return;
      ask.inFlight = false;
      this.#judge(ask, result, unsure);
    });
  }

  #judge(ask: QueuedAsk, result: ActorResult, unsure: boolean): void {
    const { actorid } = ask.record;
    const [, error] = result;
    const progress = this.#progress.get(actorid);
    const fate = error && fateOf(error);
    const again = error &&
      (ask.unmarked
        ? error.errcode === "UNAUTHENTICATED"
        : !fate
        ? mayPass(error)
        : fate === "early" || (fate === "undecided" && (progress?.failures ?? 0) < MAX_UNDECIDED));
    if (again) {
      if (fate || /^(RATE_LIMITED|UNAUTHENTICATED)$/.test(error.errcode)) ask.harmless++;
      this.#setBack(ask, fate !== "early", error);
      return this.proceed();
    }
    if (progress && !progress.stalled) {
      progress.failures = 0;
      if (++progress.window >= WINDOW || this.#queue.asksTo(actorid).length === 1) {
        this.#progress.delete(actorid);
      }
    }
    // It was turned away before the actor's records were looked at.
    const blind = error && unsure && fate !== "final" && fate !== "done" && isRefusal(error);
    this.#queue.answer(ask, blind ? [null, refusedAgain(error)] : result);
  }

  #setBack({ record: { actorid } }: QueuedAsk, pause: boolean, error?: ActorError): void {
    const progress = this.#progress.get(actorid) ?? { window: 1, failures: 0, stalled: true };
    this.#progress.set(actorid, Object.assign(progress, { window: 1, stalled: true }));
    if (!pause || progress.stopPause) return;
    if (++progress.failures === REPORT_AFTER && error) this.#owner.report(error, actorid, "queue");
    progress.stopPause = startTimer(delayAfter(progress.failures) * (1 - Math.random() / 2), () => {
      progress.stopPause = undefined;
      this.proceed();
    });
  }
}
