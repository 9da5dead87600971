import type { SocketLike } from "../transports/web_socket.ts";

/** What is used of Bun's `ServerWebSocket`. */
export interface BunSocket {
  /** What `upgrade` was given. */
  readonly data: unknown;
  /** As on a WebSocket. */
  readonly readyState: number;
  /** Sends text. */
  send(message: string): unknown;
  /** Starts to close. */
  close(code?: number, reason?: string): void;
  /** The bytes that have not gone out yet. */
  getBufferedAmount(): number;
}

/** The `websocket` option of `Bun.serve`. */
export interface BunHandlers {
  /** Has Bun refuse a larger message while reading it. */
  readonly maxPayloadLength: number;
  /** As high as it goes, so that `maxBufferedBytes` decides. */
  readonly backpressureLimit: number;
  /** Bun would otherwise drop messages silently. */
  readonly closeOnBackpressureLimit: boolean;
  /** Called by Bun. */
  open(socket: BunSocket): void;
  /** Called by Bun. */
  message(socket: BunSocket, data: unknown): void;
  /** Called by Bun. */
  close(socket: BunSocket, code?: number, reason?: string): void;
}

/** Bun hands events to one set of functions. This makes them the events of a socket again. */
export class BunAdapter extends EventTarget implements SocketLike {
  inner: BunSocket | undefined;

  get readyState(): number {
    return this.inner?.readyState ?? 0;
  }

  get bufferedAmount(): number {
    return this.inner?.getBufferedAmount() ?? 0;
  }

  send(message: string): void {
    this.inner?.send(message);
  }

  close(code?: number, reason?: string): void {
    this.inner?.close(code, reason);
  }
}

export function bunHandlers(maxPayloadLength: number): BunHandlers {
  const tell = (socket: BunSocket, event: Event) =>
    Object.assign(socket.data as BunAdapter, { inner: socket }).dispatchEvent(event);
  return {
    maxPayloadLength,
    backpressureLimit: 2 ** 31 - 1,
    closeOnBackpressureLimit: true,
    open: (socket) => void tell(socket, new Event("open")),
    message: (socket, data) => void tell(socket, new MessageEvent("message", { data })),
    close: (socket, code, reason) =>
      void tell(socket, Object.assign(new Event("close"), { code, reason })),
  };
}
