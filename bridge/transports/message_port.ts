import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { Attachments } from "../attachments.ts";
import type { ActorTransport, TransportListener } from "../transport.ts";

/** A `MessagePort`, a `Worker`, a worker's own scope, or Node's `Worker` or `parentPort`. */
export interface PortLike {
  /** Sends to the other side. */
  postMessage(message: string): void;
}

type Handler = (event: never) => void;

interface Port extends PortLike {
  addEventListener?(type: string, handler: Handler): void;
  removeEventListener?(type: string, handler: Handler): void;
  on?(type: string, handler: Handler): void;
  off?(type: string, handler: Handler): void;
  start?(): void;
  close?(): void;
  terminate?(): unknown;
}

/** Whether it is the platform's own. Any other object with a `postMessage` may take only text. */
function clones(port: PortLike): boolean {
  return Object.is(port, globalThis) ||
    /^(MessagePort|(Node)?Worker)$/.test(port.constructor?.name);
}

/** A transport to a worker, from one, or over a `MessagePort`. */
export class MessagePortTransport implements ActorTransport {
  /** @internal */
  readonly [INTERNALS]: Attachments | undefined;
  #port: Port | undefined;
  #handlers: Record<string, Handler> | undefined;

  /** Closing the transport closes a `MessagePort`. It does not end a worker. */
  constructor(port: PortLike) {
    expect(port?.postMessage, "port", "a MessagePort, a Worker or a worker's scope", port);
    this.#port = port;
    if (clones(port)) {
      this[INTERNALS] = new Attachments((message) => this.#port?.postMessage(message as string));
    }
  }

  /** Called by the host or client. */
  listen(listener: TransportListener): void {
    const port = this.#port;
    expect(port && !this.#handlers, "transport", "one that nothing else uses", "a used one");
    const gone = () => listener.closed("the other side has ended.");
    let heard = false;
    this.#handlers = !port.addEventListener
      // Node's Worker is an emitter, and never outlives an error.
      ? { message: listener.message, error: listener.closed, exit: gone }
      : {
        message(event: MessageEvent) {
          heard = true;
          listener.message(event.data);
        },
        close: gone,
        ...port.terminate && {
          error(event: ErrorEvent) {
            // Deno would pass the error up, and end this thread too.
            event.preventDefault();
            const reason = event.error ?? new Error(event.message || "The worker failed to load.");
            if (!heard) return listener.closed(reason);
            // A browser's worker lives on after an uncaught error, so look for it again.
            listener.down(reason);
            listener.up();
          },
        },
      };
    for (const [type, handler] of Object.entries(this.#handlers)) {
      (port.addEventListener ?? port.on)!.call(port, type, handler);
    }
    port.start?.();
  }

  /** Called by the host or client. */
  send(message: string): void {
    this.#port?.postMessage(message);
  }

  /** Called by the host or client. */
  close(): void {
    const port = this.#port;
    this.#port = undefined;
    for (const [type, handler] of Object.entries(this.#handlers ?? {})) {
      (port?.removeEventListener ?? port?.off)?.call(port, type, handler);
    }
    // Only a MessagePort has `start`. A worker's scope has `close` too, which would end the worker.
    if (port?.start) port.close?.();
  }
}
