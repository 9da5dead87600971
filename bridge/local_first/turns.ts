import type { Pacing } from "../client/connection.ts";
import type { Remote } from "../client/remote.ts";
import type { Frame } from "../protocol.ts";
import type { QueuedAsk } from "./queued_ask.ts";

export interface TurnsOwner {
  /** False while the caller's queue is being read, as nothing may pass what is in it. */
  isReady(): boolean;
  asksTo(actorid: string): readonly QueuedAsk[];
}

/** Keeps the ordinary asks to an actor and the queued ones in the order in which the page has made them. */
export class Turns implements Pacing {
  readonly #owner: TurnsOwner;
  readonly #remote: Remote;
  readonly #pacer: Pacing;
  /** The ids of the ordinary asks that wait for queued ones. */
  readonly #held = new Set<number>();
  /** The ids of the queue's own, for as long as the pacer holds them back. */
  readonly #own = new Set<number>();

  constructor(owner: TurnsOwner, remote: Remote) {
    this.#owner = owner;
    this.#remote = remote;
    this.#pacer = remote.connection.pacing!;
  }

  admit(id?: number): boolean {
    if (!this.#owner.isReady()) return false;
    const ask = id && !this.#own.has(id) ? this.#remote.asks.waiting.get(id) : undefined;
    if (ask && !ask.volatile && !ask.firstSent) {
      const first = this.#owner.asksTo(ask.actorid).find(({ answer }) => !answer);
      if (first && first.position < ask.id) return (this.#held.add(ask.id), false);
      this.#held.delete(ask.id);
    }
    return this.#pacer.admit(id);
  }

  aborted(id: number): void {
    this.#pacer.aborted(id);
  }

  receive(frames: Frame[]): void {
    this.#pacer.receive(frames);
  }

  /** `ask` makes exactly one ask of the client's. */
  inTurn<Result>(ask: () => Result): Result {
    const { asks } = this.#remote;
    for (const id of this.#own) {
      if (asks.waiting.has(id)) break;
      this.#own.delete(id);
    }
    this.#own.add(asks.count + 1);
    return ask();
  }

  isBehindOthers({ record, position }: QueuedAsk): boolean {
    for (const id of this.#held) {
      const ask = this.#remote.asks.waiting.get(id);
      if (!ask) this.#held.delete(id);
      else if (id <= position && ask.actorid === record.actorid) return true;
    }
    return false;
  }

  /** Queued asks have been answered. */
  release(): void {
    if (this.#held.size) this.#remote.asks.sendWaiting();
  }
}
