// What a server and an actor's raw handlers know of each other, in one process or through a tunnel.
import type { ServedCommand } from "../host/commands.ts";

export type Body = ReadableStream<Uint8Array>;

export type SocketData = string | Uint8Array;

/** The WebSocket close codes that the library gives. */
export const GOING_AWAY = 1001;
export const ABNORMAL = 1006;
export const POLICY_VIOLATION = 1008;
export const TOO_BIG = 1009;
export const INTERNAL_ERROR = 1011;

/** One side of a socket, as the other side sees it. Neither method throws, also after the end. */
export interface SocketEnd {
  message(data: SocketData): void;
  close(code: number, reason: string): void;
}

/** All of a request but its body. */
export interface RequestHead {
  readonly url: string;
  readonly method: string;
  readonly headers: [string, string][];
}

export interface RawResponse {
  readonly status: number;
  readonly headers: [string, string][];
  readonly body: Body | null;
}

/** A request that the server's rules have allowed. Its ask has the actor, the caller and the name. */
export interface RawCall {
  readonly head: RequestHead;
  readonly body: Body | null;
  /** Aborts when the client has gone, or the server has cut it off. */
  readonly signal: AbortSignal;
  /** Set for an upgrade. It may get messages before the call has its result. */
  readonly client?: (SocketEnd & { readonly maxHeldBytes: number }) | undefined;
}

/** Its result is a `RawResponse` or, for an upgrade, the actor's `SocketEnd`. */
export interface RawCommand extends ServedCommand {
  readonly call: RawCall;
}

/** What a message counts for against a limit on memory. An empty one takes some too. */
export function weightOf(data: SocketData): number {
  return data.length + 64;
}
