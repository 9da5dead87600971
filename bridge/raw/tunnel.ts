// One raw call between a router and an actor's host, on a link of its own. docs/reference/protocol.md
// describes it. A client's bytes travel only as data in these frames, so they cannot pass for one.
import { Lifetime } from "../../core/base/lifetime.ts";
import { Queue } from "../../core/base/queue.ts";
import { cutShort } from "../../core/durable/raw/body.ts";
import type { Body, SocketData } from "../../core/durable/raw/call.ts";
import { bytesIn } from "../../core/values/binary.ts";
import type { Json } from "../../core/values/json.ts";

const FRAME = "greenroom-raw ";
const TEXT = "greenroom-text ";

/** How much of a body may be on its way, or waiting to be read. */
const WINDOW_BYTES = 2 ** 20;
const MAX_CHUNK_BYTES = 2 ** 16;

/** What a chunk takes of the window at the least, which bounds their number. */
const MIN_CHUNK_COST = 2 ** 10;

/** The first frame, with which a link becomes a tunnel. */
export function opensTunnel(message: unknown): boolean {
  return typeof message === "string" && message.startsWith(`${FRAME}["open",`);
}

function costOf(chunk: Uint8Array): number {
  return Math.max(chunk.length, MIN_CHUNK_COST);
}

/** One end of a tunnel. It carries a body each way, or a socket's messages. */
export class Tunnel extends Lifetime {
  /** Gets the frames that are not about a body. Unknown kinds are to be passed over. */
  onFrame: ((kind: string, fields: unknown[]) => void) | undefined;
  onData: ((data: SocketData) => void) | undefined;
  readonly #send: (message: SocketData) => void;
  #credit = WINDOW_BYTES;
  #onCredit: (() => void) | undefined;
  #onEnd: (() => void) | undefined;

  constructor(send: (message: SocketData) => void) {
    super();
    this.#send = send;
  }

  /** Takes a message of the link. */
  receive(message: unknown): void {
    if (this.stopped) return;
    if (typeof message !== "string") {
      return this.onData?.(new Uint8Array(bytesIn(message as ArrayBuffer).subarray(1)));
    }
    if (message.startsWith(TEXT)) return this.onData?.(message.slice(TEXT.length));
    if (!message.startsWith(FRAME)) return;
    const [kind, ...fields] = JSON.parse(message.slice(FRAME.length)) as [string, ...unknown[]];
    if (kind === "read") (this.#credit += fields[0] as number, this.#onCredit?.());
    else if (kind === "end") this.#onEnd?.();
    else this.onFrame?.(kind, fields);
  }

  frame(kind: string, ...fields: (Json | object)[]): void {
    this.#post(FRAME + JSON.stringify([kind, ...fields]));
  }

  data(data: SocketData): void {
    if (typeof data === "string") return this.#post(TEXT + data);
    // The first byte is for later kinds, and keeps a message from being empty.
    const message = new Uint8Array(data.length + 1);
    message.set(data, 1);
    this.#post(message);
  }

  /** Sends a body as fast as the other end reads it. Rejects if the body fails. */
  async sendBody(body: Body): Promise<void> {
    const reader = body.getReader();
    this.onStop(() => (this.#onCredit?.(), reader.cancel().catch(() => {})));
    for (let next; !(next = await reader.read()).done;) {
      for (let at = 0; at < next.value.length && !this.stopped; at += MAX_CHUNK_BYTES) {
        const chunk = next.value.subarray(at, at + MAX_CHUNK_BYTES);
        this.data(chunk);
        this.#credit -= costOf(chunk);
        while (this.#credit <= 0 && !this.stopped) {
          await new Promise<void>((resolve) => this.#onCredit = resolve);
        }
      }
    }
    this.frame("end");
  }

  /** The other end's body, which fails if the tunnel stops first. `done` is told when no more is needed. */
  receiveBody(done?: () => void): Body {
    const chunks = new Queue<Uint8Array>();
    let [complete, read] = [false, 0];
    let wake: (() => void) | undefined;
    this.onData = (chunk) => (chunks.add(chunk as Uint8Array), wake?.());
    this.#onEnd = () => (complete = true, wake?.(), done?.());
    this.onStop(() => wake?.());
    return new ReadableStream({
      pull: async (controller) => {
        while (!chunks.size && !complete && !this.stopped) {
          await new Promise<void>((resolve) => wake = resolve);
        }
        const chunk = chunks.shift();
        if (!chunk && !complete) throw cutShort("The body was cut short.");
        if (!chunk) return controller.close();
        controller.enqueue(chunk);
        if ((read += costOf(chunk)) < WINDOW_BYTES / 4) return;
        this.frame("read", read);
        read = 0;
      },
      cancel: () => done?.(),
    }, { highWaterMark: 0 });
  }

  #post(message: SocketData): void {
    if (this.stopped) return;
    try {
      this.#send(message);
    } catch {
      // The link has closed, and its event is still to come.
      this.stop();
    }
  }
}
