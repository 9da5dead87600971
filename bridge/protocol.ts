// The wire format, which docs/reference/protocol.md describes. Old and new releases meet on one channel, so
// within a version frames may only gain kinds and trailing fields.
import type { Json } from "../core/values/json.ts";
import { type ActorError, failure } from "../core/base/result.ts";

export const VERSION = 1;

/** In a `hello`: the client knows the patch of that name. */
export const APPEND = "append";

export const DEFAULT_MAX_MESSAGE_BYTES = 32 * 2 ** 20;
export const DEFAULT_HEARTBEAT_MS = 2_000;

/** A server's usual limits, which a client keeps to if it is told no others. */
export const DEFAULT_MAX_ASKS_IN_FLIGHT = 1_000;
export const DEFAULT_MAX_PER_SECOND = 5_000;

/** The first line, which is the same in every version: `greenroom/<version> <from> <to>`. */
const HEADER = /^greenroom\/(\d{1,9}) ([\w-]{1,64}) ([\w-]{1,64})\n/;

export interface Envelope {
  readonly version: number;
  readonly from: string;
  /** A peer's id, or `hosts` or `clients` for all of them. */
  readonly to: string;
  readonly body: string;
}

export type Frame = [kind: string, ...fields: Json[]];

/** For each kind of frame, the `typeof` of its leading fields: n for number, s for string. */
export type Shapes = Readonly<Record<string, string>>;

export function header(from: string, to: string): string {
  return `greenroom/${VERSION} ${from} ${to}\n`;
}

/** `undefined` for a message that is not ours. The body is not parsed, as it may not be for us. */
export function openEnvelope(message: unknown): Envelope | undefined {
  const match = typeof message === "string" && HEADER.exec(message);
  if (!match) return;
  return {
    version: +match[1]!,
    from: match[2]!,
    to: match[3]!,
    body: message.slice(match[0].length),
  };
}

/** The UTF-8 size of `text`, or an overestimate where that is within `limit` anyway. */
export function bytesOf(text: string, limit: number): number {
  if (text.length * 3 <= limit) return text.length * 3;
  // Jest's jsdom has no `TextEncoder`.
  return globalThis.TextEncoder ? new TextEncoder().encode(text).length : new Blob([text]).size;
}

export function tooLarge(bytes: number, limit: number): ActorError {
  return failure("TOO_LARGE", `${bytes} bytes is over the limit of ${limit}.`)[1];
}

/**
 * The frames of a body that have a known kind and the right shape. Unknown kinds are skipped, and
 * `onFault` is told of anything else that is left out.
 */
export function readFrames(
  body: string,
  shapes: Shapes,
  limit: number,
  onFault: (reason: string) => void,
): Frame[] {
  const bytes = bytesOf(body, limit);
  let fault = bytes > limit && tooLarge(bytes, limit).errmsg;
  let frames: Frame[] = [];
  try {
    if (!fault) {
      frames = (JSON.parse(body) as Frame[]).filter((frame) => {
        const shape = typeof frame?.[0] === "string" && shapes[frame[0]];
        if (typeof shape !== "string") return false;
        for (let field = 0; field < shape.length; field++) {
          if ((typeof frame[field + 1])[0] !== shape[field]) {
            return !(fault = `A "${frame[0]}" frame is malformed.`);
          }
        }
        return true;
      });
    }
  } catch {
    fault = "The body is not a JSON array.";
  }
  if (fault) onFault(fault);
  return frames;
}

/** The two fields of a frame that name an actor and its topic or ask. They also serve as a key. */
export function namesOf(actorid: string, name: string): string {
  return JSON.stringify([actorid, name]).slice(1, -1);
}

/** Whether it can be the id of a local-first client's queue. */
export function isQueueId(id: unknown): id is string {
  return typeof id === "string" && /^[\w-]{1,64}$/.test(id);
}

/** A client's first message to a server, followed by its token if it has one. */
export const AUTHENTICATE = "greenroom-auth ";

/** A server's first message to a client that it knows, followed by the caller's type and id. */
export const AUTHENTICATED = "greenroom-caller ";

/** A server's last message to a client that it does not know. */
export const UNAUTHENTICATED = "greenroom-unauthenticated";

/** Browsers cannot send WebSocket ping frames, so the check for a dead link is made of text. */
export const PING = "greenroom-ping";
export const PONG = "greenroom-pong";

/** Ahead of a long message that is sent whole, so that the silence is not taken for a dead link. */
export const WAIT = "greenroom-wait";

/** Between `connect` and a server: what the sender knows, as JSON. The client says it first. */
export const FEATURES = "greenroom-features ";

/** A part of a long message, and its acknowledgement. Only for a side that has said its features. */
export const PIECE = "greenroom-piece ";
export const RECEIPT = "greenroom-receipt";

/** The close code of a server that is at `maxConnections`. */
export const SERVER_FULL = 4429;
