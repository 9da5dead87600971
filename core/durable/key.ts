import { actorId } from "../base/actor_id.ts";
import { expect } from "../base/options.ts";

/** Names one actor among those of its type. */
export type ActorKey = string | readonly string[];

/** A string that cannot be taken for JSON, and that every store keeps as it is. */
const PLAIN = /^(?!["[])[^\p{Cc}\p{Cs}]+$/u;

/** The usual id, in which neither part is escaped. */
const PLAIN_ID = /^([^%/]*)\/((?!["[])[^\p{Cc}\p{Cs}]+)$/u;

export function isKey(key: unknown): key is ActorKey {
  return typeof key === "string" ||
    (Array.isArray(key) && Array.from(key).every((part) => typeof part === "string"));
}

/** `type/key`, with the key as JSON unless it is a plain string. */
export function durableId(type: string, key: ActorKey): string {
  expect(isKey(key), "key", "a string or an array of strings", key);
  return actorId(type, typeof key === "string" && PLAIN.test(key) ? key : JSON.stringify(key));
}

/** The inverse of `durableId`. `undefined` for an id that it would not have made. */
export function parseDurableId(id: string): { type: string; key: ActorKey } | undefined {
  const plain = PLAIN_ID.exec(id);
  if (plain) return { type: plain[1]!, key: plain[2]! };
  try {
    const slash = id.indexOf("/");
    const [type, text] = [decodeURIComponent(id.slice(0, slash)), id.slice(slash + 1)];
    const key = PLAIN.test(text) ? text : JSON.parse(text);
    return durableId(type, key) === id ? { type, key } : undefined;
  } catch {
    return undefined;
  }
}
