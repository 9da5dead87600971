import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  messageOf,
  notSerializable,
} from "../../base/result.ts";

/** A result as it is stored, and a copy that later changes of the state cannot reach. */
export type StoredResult = [data: Json, error: Json];

/** Thrown into a handler that publishes what cannot be stored. Its ask gets `NOT_SERIALIZABLE`. */
export class NotStorable extends TypeError {}

export function storeResult([data, error]: ActorResult): StoredResult {
  if (error?.errdata instanceof NotStorable) return storeResult(notSerializable(error.errdata));
  try {
    return error ? [null, encode(error, "error")] : [encode(data, "result"), null];
  } catch (thrown) {
    // An error's code matters more to the caller than its data.
    return storeResult(
      error ? failure(messageOf(error.errcode), messageOf(error.errmsg)) : notSerializable(thrown),
    );
  }
}

export function loadResult([data, error]: StoredResult): ActorResult {
  return error ? [null, decode(error) as ActorError] : [decode(data), null];
}

export function interrupted(why: string): ActorError {
  return failure("INTERRUPTED", `${why} It may have taken effect.`)[1];
}

export function storageError(cause: unknown): ActorError {
  return failure("STORAGE_ERROR", `The store failed: ${messageOf(cause)}`, cause)[1];
}
