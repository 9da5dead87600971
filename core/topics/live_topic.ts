// An observed live ask is a retained topic. Its name is a mark, then `[ask, payload]` as JSON, and its
// value is a `LiveValue`. Whoever judges or runs one reads the name with `parseLive`, so they agree.

import { type ActorError, type ActorResult, failure } from "../base/result.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import type { Json } from "../values/json.ts";

/** An object, so that a patch reaches into the data. */
export type LiveValue = { readonly data: unknown } | { readonly error: ActorError };

/** What a live topic's name stands for. */
export interface LiveQuery {
  readonly name: string;
  readonly payload: Json | undefined;
}

const MAX_CHARACTERS = 16_384;

export function isLive(topic: string): boolean {
  return topic[0] === "\x01";
}

/** Also true for one connection's copy of a live topic. */
export function carriesLive(topic: string): boolean {
  // deno-lint-ignore no-control-regex
  return /^(\0\S* )?\x01/.test(topic);
}

/** With the keys in order, and without the fields that are `undefined`. */
function canonical(json: Json): Json {
  if (typeof json !== "object" || !json) return json;
  if (Array.isArray(json)) return json.map(canonical);
  const keys = Object.keys(json).filter((key) => !(json[key] as { $undefined?: true })?.$undefined);
  return Object.fromEntries(keys.sort().map((key) => [key, canonical(json[key]!)]));
}

/** The same for payloads with the same content. Throws for one that cannot be encoded. */
export function liveTopic(name: string, payload: unknown): string {
  const fields = payload === undefined ? [name] : [name, canonical(encode(payload, "payload"))];
  return `\x01${JSON.stringify(fields)}`;
}

export function parseLive(topic: string): ActorResult<LiveQuery> {
  if (topic.length > MAX_CHARACTERS) {
    return failure(
      "TOO_LARGE",
      `An observed ask's name and payload are over ${MAX_CHARACTERS} characters as JSON.`,
    );
  }
  try {
    const fields = JSON.parse(topic.slice(1));
    if (Array.isArray(fields) && typeof fields[0] === "string" && fields.length <= 2) {
      const query = { name: fields[0], payload: fields[1] };
      payloadOf(query);
      return [query, null];
    }
  } catch {
    // It gets the same answer as JSON of another shape.
  }
  return failure("BAD_REQUEST", "An observed ask is named by [ask, payload], as JSON.");
}

/** A copy of its own for each call. */
export function payloadOf({ payload }: LiveQuery): unknown {
  return payload === undefined ? payload : decode(payload);
}

export function liveValue([data, error]: ActorResult): LiveValue {
  return error ? { error } : { data };
}

export function resultIn(value: LiveValue): ActorResult {
  return "error" in value ? [null, value.error] : [value.data, null];
}

export function notLive(name: string): [null, ActorError] {
  return failure("UNSUPPORTED_ASK", `There is no live ask "${name}". Wrap its handler in live().`);
}

export function unknownToHost(): ActorError {
  return failure("UNSUPPORTED_ASK", "The host does not know live asks.")[1];
}
