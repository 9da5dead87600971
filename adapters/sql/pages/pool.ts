import { Queue } from "../../../core/base/queue.ts";

/** Each has three files open. */
const MAX_CONNECTIONS = 128;

/** Fewer, so that the rest are never in use for longer than some microtasks. */
const MAX_RESERVED = 96;

export interface Pooled {
  /** Closes its connection. */
  disconnect(): void;
}

/** Bounds the connections of all the actors on one store. */
export class Pool {
  /** Those that have a connection and do not use it, from the one that has rested longest. */
  readonly #resting = new Queue<Pooled>();
  readonly #waiting = new Queue<() => void>();
  readonly #waitingToReserve = new Queue<() => void>();
  #connections = 0;
  #reserved = 0;

  /** Gets the right to one more connection. Returns a promise if that takes time. */
  admit(): Promise<void> | undefined {
    if (this.#connections === MAX_CONNECTIONS) this.#resting.shift()?.disconnect();
    if (this.#connections < MAX_CONNECTIONS) return void this.#connections++;
    return new Promise((resolve) => this.#waiting.add(resolve));
  }

  /** A connection has been closed. */
  left(member: Pooled): void {
    this.#resting.delete(member);
    const next = this.#waiting.shift();
    if (next) next();
    else this.#connections--;
  }

  use(member: Pooled): void {
    this.#resting.delete(member);
  }

  rest(member: Pooled): void {
    if (this.#waiting.size) member.disconnect();
    else this.#resting.add(member);
  }

  /** Gets the right to keep a connection in use for long. Returns its undoing. */
  async reserve(): Promise<() => void> {
    if (this.#reserved < MAX_RESERVED) this.#reserved++;
    else await new Promise<void>((resolve) => this.#waitingToReserve.add(resolve));
    return () => {
      const next = this.#waitingToReserve.shift();
      if (next) next();
      else this.#reserved--;
    };
  }
}
