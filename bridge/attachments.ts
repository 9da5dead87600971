import { INTERNALS } from "../core/base/internals.ts";
import { attachingTo, type Attachment, decodeAttached } from "../core/values/attachments.ts";
import { type EncodeHooks, encodeText } from "../core/values/encode.ts";
import type { Json } from "../core/values/json.ts";
import { type Frame, header } from "./protocol.ts";
import type { ActorTransport } from "./transport.ts";

/** In a hello and its welcome: this side's transport can carry attachments. */
const ATTACHMENTS = "attachments";

/** For one peer: as many as a client can have asks under way. */
const MAX_HELD = 10_000;

/** One session's end of the link. */
export interface AttachmentLink {
  post(id: number, list: Attachment[]): void;
  /** Decodes a frame's value, and lets go of its attachments. */
  decode(id: number, json: Json): unknown;
  close(): void;
}

/**
 * An encoded payload or result, or if it has attachments, a function that sends those and gives the
 * text. Without a link it writes them into the text, and throws for a blob.
 */
export type Packed = string | ((id: number, link: AttachmentLink | undefined) => string);

/**
 * The blobs and large buffers of asks and replies, over a transport that can do a structured clone.
 * Those of one frame travel ahead of it, in a message of their own, and are held until it arrives.
 * Only such a transport imports the class, so a bundle with any other has none of this.
 */
export class Attachments {
  /** For the end of a hello or a welcome. */
  readonly features: readonly string[] = [ATTACHMENTS];
  readonly #post: (message: unknown) => void;
  /** By the header that they came with, and the ask's id. */
  readonly #held = new Map<string, Map<number, Attachment[]>>();

  constructor(post: (message: unknown) => void) {
    this.#post = post;
  }

  /** `encodeText`, with attachments. With `borrow`, they have to be sent at once. */
  pack(value: unknown, name: string, hooks: EncodeHooks, borrow: boolean): Packed {
    const list: Attachment[] = [];
    const text = encodeText(value, name, attachingTo(list, hooks, borrow));
    if (!list.length) return text;
    return (id, link) => {
      link?.post(id, list);
      return link ? text : encodeText(decodeAttached(JSON.parse(text), list), name);
    };
  }

  /** If the peer's hello or welcome offers them, holds what it sends to `self` until the link is closed. */
  open(greeting: Frame, peer: string, self: string): AttachmentLink | undefined {
    if (!greeting.includes(ATTACHMENTS)) return;
    const held = new Map<number, Attachment[]>();
    this.#held.set(header(peer, self), held);
    return {
      post: (id, list) => this.#post([header(self, peer), id, list]),
      decode(id, json) {
        const list = held.get(id);
        held.delete(id);
        return decodeAttached(json, list);
      },
      close: () => this.#held.delete(header(peer, self)),
    };
  }

  /** Takes any message of the transport. */
  receive(data: unknown): void {
    if (!Array.isArray(data)) return;
    const held = this.#held.get(data[0]);
    if (held && held.size < MAX_HELD) held.set(data[1], data[2]);
  }
}

export function attachmentsOf(transport: ActorTransport): Attachments | undefined {
  return (transport as { [INTERNALS]?: Attachments })[INTERNALS];
}

/** The text for a frame. Its attachments are sent now, so the frame has to follow. */
export function textOf(packed: Packed, id: number, link: AttachmentLink | undefined): string {
  return typeof packed === "string" ? packed : packed(id, link);
}
