// Blobs and large buffers stay out of the JSON wherever a value is copied and not stored.
import { type Binary, BINARY_KIND, binaryOf, bytesIn } from "./binary.ts";
import { decode } from "./decode.ts";
import { encode, type EncodeHooks } from "./encode.ts";
import type { Json } from "./json.ts";

/** A smaller buffer is cheaper as base64 than in a message of its own. */
const ATTACH_FROM_BYTES = 1_024;

/** A file's details go beside it, since Node 20 clones a file as a blob. */
export type Attachment = [part: Blob | Binary, name?: string, lastModified?: number];

/**
 * `hooks`, and the one that moves parts of a value into `list`. With `borrow` they may be the value's own
 * buffers, so the caller has to clone them before other code runs.
 */
export function attachingTo(
  list: Attachment[],
  hooks?: EncodeHooks,
  borrow?: boolean,
): EncodeHooks {
  return {
    onLoss: hooks?.onLoss,
    attach(part, kind) {
      if (part instanceof Blob) {
        return { $attached: list.push([part, (part as File).name, (part as File).lastModified]) };
      }
      const bytes = BINARY_KIND.test(kind) && bytesIn(part as Binary);
      if (!bytes || bytes.length < ATTACH_FROM_BYTES) return;
      // A clone takes all of a buffer, with whatever lies outside the view, and shares a shared one.
      const { buffer } = bytes;
      const whole = borrow && buffer instanceof ArrayBuffer && buffer.byteLength === bytes.length;
      return { $attached: list.push([binaryOf(kind, whole ? buffer : bytes.slice().buffer)]) };
    },
  };
}

/** `decode`, for JSON whose `$attached` tags count from 1 into `list`. */
export function decodeAttached(json: Json, list: Attachment[] | undefined): unknown {
  function get({ $attached = 0 }): unknown {
    const [part, name, lastModified] = list?.[$attached - 1] ?? [];
    return name === (part as File)?.name
      ? part
      : new File([part as Blob], name!, { type: (part as Blob).type, lastModified: lastModified! });
  }
  return decode(json, list && { get, set() {} });
}

/** A copy that later changes of `value` cannot reach. Unlike a stored value, it may hold blobs. */
export function copy(value: unknown, name: string, hooks?: EncodeHooks): unknown {
  const list: Attachment[] = [];
  const json = encode(value, name, attachingTo(list, hooks));
  return decodeAttached(json, list.length ? list : undefined);
}
