import { startTimer } from "../../core/base/timer.ts";
import { DEFAULT_MAX_ASKS_IN_FLIGHT, DEFAULT_MAX_PER_SECOND, type Frame } from "../protocol.ts";
import type { Features } from "../slow_link/piecewise_socket.ts";
import type { Pacing } from "./connection.ts";
import type { Remote } from "./remote.ts";

/** A limit below 1 lets nothing through however long one waits, so the server gets to say so. */
function limitOf(stated: number | null | undefined, usual: number): number {
  return stated === undefined ? usual : stated! >= 1 ? Math.floor(stated!) : Infinity;
}

/**
 * Keeps a client within its server's limits, by holding asks and subscriptions back in order.
 *
 * The network may deliver at once what was sent over seconds, so the rate cannot be kept by the
 * time of sending. A ping follows each batch, and the batch's share of the rate is earned back from
 * when the pong shows that the server has counted it.
 */
export class Pacer implements Pacing {
  readonly #remote: Remote;
  readonly #server: () => Features | undefined;
  #maxAsks = 0;
  #perSecond = 0;
  /** The asks that the server still counts. */
  readonly #inFlight = new Set<unknown>();
  /** How many more may be sent at once. */
  #allowance = 0;
  #batch = 0;
  /** The sizes of the batches that wait for their pong. */
  #pinged: number[] = [];
  #refills: { at: number; count: number }[] = [];
  /** Set while something is held back, so that no later ask passes it. */
  #holding = false;
  #stopTimer: (() => void) | undefined;
  /** The session that the counts are of. */
  #outbox: unknown;

  /** `server` gives what the present server has said. An earlier release says nothing. */
  constructor(remote: Remote, server: () => Features | undefined) {
    this.#remote = remote;
    this.#server = server;
  }

  admit(id?: number): boolean {
    const { outbox } = this.#remote.connection;
    if (outbox !== this.#outbox) this.#begin(outbox);
    if (this.#allowance < 1) this.#refill();
    const full = id && (this.#holding || this.#inFlight.size >= this.#maxAsks);
    if (full || this.#allowance < 1) {
      if (!this.#holding) this.#awaitRefill();
      this.#holding = true;
      return false;
    }
    if (id) this.#inFlight.add(id);
    this.#allowance--;
    // Once the caller has added its frame, which the ping has to follow.
    if (++this.#batch === Math.ceil(this.#perSecond / 4)) {
      Promise.resolve().then(() => outbox === this.#remote.connection.outbox && this.#ping());
    }
    return true;
  }

  /** A server that has stated its limits answers an abort, when the handler has ended. */
  aborted(id: number): void {
    if (!this.#server()) Promise.resolve().then(() => this.receive([["reply", id]]));
  }

  receive(frames: Frame[]): void {
    for (const [kind, id] of frames) {
      if (kind === "reply" || kind === "fail") this.#inFlight.delete(id);
      else if (kind === "pong" && this.#pinged.length) {
        const count = this.#pinged.shift()!;
        const from = Math.max(Date.now(), this.#refills.at(-1)?.at ?? 0);
        this.#refills.push({ at: from + Math.ceil(1_000 * count / this.#perSecond), count });
      }
    }
    if (this.#holding) this.#resume();
  }

  #begin(outbox: unknown): void {
    const { maxAsksInFlight, maxPerSecond } = this.#server() ?? {};
    this.#outbox = outbox;
    this.#maxAsks = limitOf(maxAsksInFlight, DEFAULT_MAX_ASKS_IN_FLIGHT);
    this.#allowance = this.#perSecond = limitOf(maxPerSecond, DEFAULT_MAX_PER_SECOND);
    this.#inFlight.clear();
    this.#batch = 0;
    this.#pinged = [];
    this.#refills = [];
    this.#holding = false;
  }

  #ping(): void {
    this.#pinged.push(this.#batch);
    this.#batch = 0;
    this.#remote.connection.outbox?.post("ping");
  }

  #refill(until = Date.now()): void {
    while (this.#refills[0] && this.#refills[0].at <= until) {
      this.#allowance += this.#refills.shift()!.count;
    }
  }

  #awaitRefill(): void {
    this.#stopTimer?.();
    const next = this.#refills[0];
    if (!next) return;
    // No refill is more than a second off, unless the clock has been set back.
    this.#stopTimer = startTimer(Math.min(next.at - Date.now(), 1_000), () => {
      if (next === this.#refills[0]) this.#refill(next.at);
      this.#resume();
    }, true);
  }

  #resume(): void {
    if (this.#remote.connection.status !== "connected") return;
    this.#holding = false;
    this.#remote.topics.sendWaiting();
    this.#remote.asks.sendWaiting();
  }
}
