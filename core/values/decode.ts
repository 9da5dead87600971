import { BINARY_KIND, binaryOf, fromBase64 } from "./binary.ts";
import { blankError, HIDDEN_FIELDS } from "./errors.ts";
import { isPlainObject, type Json, type JsonObject, MAX_DEPTH, put } from "./json.ts";

/** The objects and arrays of JSON whose values are known already. A `WeakMap` will do. */
export interface Decoded {
  get(json: object): unknown;
  set(json: object, value: unknown): void;
}

function inside(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new RangeError(`The data is nested over ${MAX_DEPTH} deep.`);
}

function decodeFields(json: JsonObject, depth: number, memo?: Decoded): Record<string, unknown> {
  const value: Record<string, unknown> = {};
  for (const key of Object.keys(json)) {
    if (key[0] === "$" && key[1] !== "$") throw new TypeError(`Unknown or malformed tag "${key}".`);
    put(value, key[0] === "$" ? key.slice(1) : key, decode(json[key]!, memo, depth));
  }
  return value;
}

function decodeError(fields: Record<string, unknown>): Error {
  const error = blankError(fields);
  for (const [key, value] of Object.entries(fields)) {
    const enumerable = key !== "cause" && !(HIDDEN_FIELDS.includes(key) && key in error);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}

/**
 * The value that `encode` was given. Throws for JSON that it could not have made. With `memo`, the
 * parts that two JSON trees share are shared by their values too.
 */
export function decode(json: Json, memo?: Decoded, depth = 0): unknown {
  if (typeof json !== "object" || !json) return json;
  const value = memo?.get(json) ?? decodeObject(json, depth, memo);
  memo?.set(json, value);
  return value;
}

function decodeObject(json: Json[] | JsonObject, depth: number, memo?: Decoded): unknown {
  if (Array.isArray(json)) {
    const next = inside(depth);
    return json.map((item) => decode(item, memo, next));
  }
  const keys = Object.keys(json);
  const tag = keys.length === 1 && keys[0]![0] === "$" && keys[0]!;
  const body = tag ? json[tag]! : null;
  if (tag === "$undefined") return undefined;
  if (tag === "$date" && body === null) return new Date(NaN);
  if (typeof body === "string") {
    if (tag === "$date" && !isNaN(Date.parse(body))) return new Date(body);
    if (tag === "$number" && /^(NaN|-?Infinity|-0)$/.test(body)) return Number(body);
    if (tag === "$bigint") return BigInt(body);
    if (tag === "$bytes") return fromBase64(body);
    if (tag === "$url") return new URL(body);
  } else if (Array.isArray(body)) {
    const [first, second] = body;
    if (typeof first === "string" && typeof second === "string") {
      if (tag === "$regexp") return new RegExp(first, second);
      if (tag === "$binary" && BINARY_KIND.test(first)) {
        return binaryOf(first, fromBase64(second).buffer as ArrayBuffer);
      }
    }
    if (tag === "$set") return new Set(decode(body, memo, depth) as unknown[]);
    if (tag === "$map" && body.every((entry) => Array.isArray(entry) && entry.length === 2)) {
      inside(depth);
      // An entry is not a level of its own.
      return new Map(body.map((entry) => decode(entry, memo, depth) as [unknown, unknown]));
    }
  } else if (tag === "$error" && isPlainObject(body)) {
    return decodeError(decodeFields(body as JsonObject, inside(depth), memo));
  }
  return decodeFields(json, inside(depth), memo);
}
