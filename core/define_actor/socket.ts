/** The WebSocket that `onWebSocket` gets. It is open from the start. */
export interface ActorSocket {
  /** 1 while it is open, and 3 afterwards. */
  readonly readyState: number;
  /** Sends a message once the changes made before it are committed. Does nothing on a closed socket. */
  send(data: string | ArrayBuffer | ArrayBufferView): void;
  /** Closes it, after the messages that were sent. The code is 1000 by default. */
  close(code?: number, reason?: string): void;
  /** Messages wait for the first listener. A binary one is a `Uint8Array`. */
  addEventListener(
    type: "message",
    listener: (event: { readonly data: string | Uint8Array }) => unknown,
  ): void;
  /** Called once, whichever side has closed it, and also if that is past. */
  addEventListener(
    type: "close",
    listener: (event: { readonly code: number; readonly reason: string }) => unknown,
  ): void;
  /** Ends what `addEventListener` began. */
  removeEventListener(type: "message" | "close", listener: (event: never) => unknown): void;
}
