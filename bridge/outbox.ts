import type { ActorError } from "../core/base/result.ts";
import { bytesOf, tooLarge } from "./protocol.ts";

/** Room for the header and the brackets, which count toward a WebSocket's limit. */
const OVERHEAD_BYTES = 160;
const MAX_FRAMES = 10_000;

/** The frames for one peer. Those of one tick travel as one message, if they fit. */
export class Outbox {
  readonly limit: number;
  readonly #header: string;
  readonly #send: (message: string) => void;
  #frames = "";
  #count = 0;
  #bytes = 0;

  constructor(header: string, limit: number, send: (message: string) => void) {
    this.#header = header;
    this.limit = limit;
    this.#send = send;
  }

  /** Takes a frame as JSON text, or returns the error if it is too large for the peer. */
  add(frame: string): ActorError | undefined {
    const room = this.limit - OVERHEAD_BYTES;
    const bytes = bytesOf(frame, room);
    if (bytes > room) return tooLarge(bytes + OVERHEAD_BYTES, this.limit);
    if (this.#bytes + bytes > room || this.#count === MAX_FRAMES) this.flush();
    this.#bytes += bytes + 1;
    this.#frames += this.#count ? `,${frame}` : frame;
    // A promise, because `queueMicrotask` is several times slower on Node.
    if (!this.#count++) Promise.resolve().then(() => this.flush());
  }

  post(...frame: unknown[]): ActorError | undefined {
    return this.add(JSON.stringify(frame));
  }

  flush(): void {
    const frames = this.#frames;
    this.#frames = "";
    this.#count = this.#bytes = 0;
    if (frames) this.#send(`${this.#header}[${frames}]`);
  }
}
