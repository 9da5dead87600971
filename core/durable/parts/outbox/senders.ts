import { expect } from "../../../base/options.ts";
import { type ActorResult, failure } from "../../../base/result.ts";
import type { Part, PartOwner } from "../../commit/part.ts";
import { type Row, row, rowsOf } from "../../commit/rows.ts";
import type { Inbox } from "../jobs/inbox.ts";
import { type Delivery, PROOF_MS } from "./delivery.ts";

const MAX_MARKS = 100_000;

interface Mark {
  /** The number of the last one that was queued. */
  readonly last: number;
  /** When the sender said that it would not send those again. */
  readonly released?: number;
}

/** How far each lane to this actor has been delivered, so that nothing is queued twice. */
export class Senders implements Part {
  readonly #owner: PartOwner;
  readonly #marks: Map<string, Mark>;
  /** When to forget each released mark, soonest first. */
  readonly #expiry = new Map<string, number>();

  /** Throws if a row is malformed. */
  constructor(owner: PartOwner, rows: Map<string, string>) {
    this.#owner = owner;
    this.#marks = rowsOf(rows, "sender");
    const byAge = [...this.#marks].sort(([, a], [, b]) => (a.released ?? 0) - (b.released ?? 0));
    for (const [lane, mark] of byAge) {
      expect(Number.isFinite(mark.last), "A sender's mark", "a number", mark.last);
      this.#index(lane, mark);
    }
  }

  get expiresAt(): number | undefined {
    return [...this.#expiry.values()].at(-1);
  }

  /** Whether it holds anything that has not been queued, and that needs an actor. */
  createsActor(delivery: Delivery): boolean {
    return this.#news(delivery).some(([, , , reply]) => reply !== true);
  }

  /** Queues as many as there is room for. With no actor there is no inbox, and replies are dropped. */
  receive(delivery: Delivery, inbox: (() => Inbox) | undefined): ActorResult {
    const { lane, release = 0 } = delivery;
    const [mark, news] = [this.#marks.get(lane), this.#news(delivery)];
    let last = mark?.last ?? 0;
    if (!news.length) {
      if (mark && !mark.released && release >= last) {
        this.#put(lane, { last, released: Date.now() });
      }
      return [last, null];
    }
    const refusal = (!mark && this.#refusalOfNew(delivery)) || inbox?.().refusal;
    // If some have arrived before, the sender is told how many.
    if (refusal) return news.length < delivery.tells.length ? [last, null] : refusal;
    for (const [number, ask, payload, reply] of news) {
      if (inbox?.().refusal) break;
      const replyTo = reply === true ? undefined : reply;
      inbox?.().accept(ask, JSON.parse(payload), `${lane} ${number}`, {
        replyTo,
        told: !reply || undefined,
        span: delivery.spans?.[number],
      });
      last = number;
    }
    this.#put(lane, { last });
    return [last, null];
  }

  takeRows(): Row[] {
    const rows: Row[] = [];
    for (const [lane, time] of this.#expiry) {
      if (time > Date.now()) break;
      this.#expiry.delete(lane);
      this.#marks.delete(lane);
      rows.push(row("sender", lane, undefined));
    }
    return rows;
  }

  #news({ lane, tells }: Delivery): Delivery["tells"] {
    const { last = 0 } = this.#marks.get(lane) ?? {};
    return tells.filter(([number]) => number > last);
  }

  #refusalOfNew({ asOf }: Delivery): ActorResult | undefined {
    if (asOf + PROOF_MS < Date.now()) {
      return failure(
        "TIMEOUT",
        `The message took over ${PROOF_MS} ms to arrive, or the two hosts' clocks differ by that.`,
      );
    }
    const expired = this.#marks.size < MAX_MARKS ? [] : this.takeRows();
    if (expired.length) this.#owner.write({ rows: expired });
    if (this.#marks.size < MAX_MARKS) return;
    return failure("MAILBOX_FULL", `${MAX_MARKS} actors have lately told this one something.`);
  }

  #index(lane: string, { released }: Mark): void {
    this.#expiry.delete(lane);
    if (released !== undefined) this.#expiry.set(lane, released + 2 * PROOF_MS);
  }

  #put(lane: string, mark: Mark): void {
    this.#marks.set(lane, mark);
    this.#index(lane, mark);
    this.#owner.write({ rows: [row("sender", lane, mark)] });
  }
}
