import { attachingTo, type Attachment, decodeAttached } from "../../values/attachments.ts";
import { encode, type EncodeHooks } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  messageOf,
  notSerializable,
} from "../../base/result.ts";

/** A result as it is stored, and a copy that later changes of the state cannot reach. */
export type StoredResult = [data: Json, error: Json] & { readonly attachments?: Attachment[] };

/** Thrown into a handler that publishes what cannot be stored. Its ask gets `NOT_SERIALIZABLE`. */
export class NotStorable extends TypeError {}

export function storeResult([data, error]: ActorResult, hooks?: EncodeHooks): StoredResult {
  if (error?.errdata instanceof NotStorable) return storeResult(notSerializable(error.errdata));
  try {
    return error ? [null, encode(error, "error", hooks)] : [encode(data, "result", hooks), null];
  } catch (thrown) {
    // An error's code matters more to the caller than its data.
    if (error) hooks?.onLoss?.("error", "error.errdata", `left out (${messageOf(thrown)})`);
    return storeResult(
      error ? failure(messageOf(error.errcode), messageOf(error.errmsg)) : notSerializable(thrown),
    );
  }
}

/**
 * `storeResult`, for a reply of which no record is kept, and which may therefore hold files. If one
 * is written after all, as when middleware runs the handler again, it is what `storeResult` gives.
 */
export function copyResult(result: ActorResult, hooks: EncodeHooks): StoredResult {
  const attachments: Attachment[] = [];
  const copy = storeResult(result, attachingTo(attachments, hooks));
  if (!attachments.length) return copy;
  return Object.assign(copy, { attachments, toJSON: () => storeResult(loadResult(copy), hooks) });
}

export function loadResult(stored: StoredResult): ActorResult {
  const [data, error] = stored;
  const value = decodeAttached(error ?? data, stored.attachments);
  return error ? [null, value as ActorError] : [value, null];
}

export function interrupted(why: string): ActorError {
  return failure("INTERRUPTED", `${why} It may have taken effect.`)[1];
}

export function storageError(cause: unknown): ActorError {
  return failure("STORAGE_ERROR", `The store failed: ${messageOf(cause)}`, cause)[1];
}
