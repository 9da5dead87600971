import { messageOf } from "../base/result.ts";
import { isPlainObject, type Json, type JsonObject, MAX_DEPTH, put } from "./json.ts";

/** A value that cannot be encoded. `path` grows as the error travels outward. */
class Unencodable {
  path = "";
  readonly what: string;

  constructor(what: string) {
    this.what = what;
  }
}

/** Anything else that is thrown comes from a getter or a proxy. */
function faultOf(error: unknown): Unencodable {
  return error instanceof Unencodable ? error : new Unencodable(`unreadable (${messageOf(error)})`);
}

function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let start = 0; start < bytes.length; start += 8_192) {
    binary += String.fromCharCode(...bytes.subarray(start, start + 8_192));
  }
  return btoa(binary);
}

function encodeValue(value: unknown, parents: object[] | undefined): Json {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "number":
      if (Object.is(value, -0)) return { $number: "-0" };
      return Number.isFinite(value) ? value : { $number: `${value}` };
    case "undefined":
      return { $undefined: true };
    case "bigint":
      return { $bigint: `${value}` };
    case "object":
      return value && encodeObject(value, parents ?? []);
  }
  throw new Unencodable(`a ${typeof value}`);
}

function encodeObject(value: object, parents: object[]): Json {
  const kind = Array.isArray(value) || isPlainObject(value)
    ? ""
    : {}.toString.call(value).slice(8, -1);
  if (kind === "Date") return { $date: (value as Date).toJSON() };
  if (kind === "Uint8Array") return { $bytes: toBase64(value as Uint8Array) };
  if (parents.includes(value)) throw new Unencodable("a cycle");
  if (parents.length === MAX_DEPTH) throw new Unencodable(`nested over ${MAX_DEPTH} deep`);
  parents.push(value);
  try {
    if (!kind) {
      return Array.isArray(value)
        ? encodeItems(value, parents)
        : encodeFields(value, Object.keys(value), parents);
    }
    if (kind === "Set") return { $set: encodeItems([...value as Set<unknown>], parents) };
    if (kind === "Map") return { $map: encodeEntries(value as Map<unknown, unknown>, parents) };
    if (kind === "Error" || value instanceof Error) return { $error: encodeError(value, parents) };
    throw new Unencodable(`an instance of ${value.constructor?.name}`);
  } finally {
    parents.pop();
  }
}

function encodeMember(owner: object, key: string | number, parents: object[], step?: string): Json {
  try {
    return encodeValue((owner as Record<string, unknown>)[key], parents);
  } catch (error) {
    const fault = faultOf(error);
    fault.path = (step ?? (typeof key === "number" ? `[${key}]` : `.${key}`)) + fault.path;
    throw fault;
  }
}

function encodeItems(items: unknown[], parents: object[]): Json[] {
  const json: Json[] = [];
  for (let index = 0; index < items.length; index++) json.push(encodeMember(items, index, parents));
  return json;
}

function encodeEntries(map: Map<unknown, unknown>, parents: object[]): Json[] {
  return Array.from(map, ([key, value], index) => [
    encodeMember([key], 0, parents, `.keys()[${index}]`),
    encodeMember([value], 0, parents, `.get(${messageOf(key)})`),
  ]);
}

function encodeFields(
  value: object,
  keys: string[],
  parents: object[],
  json: JsonObject = {},
): JsonObject {
  for (const key of keys) {
    put(json, key[0] === "$" ? `$${key}` : key, encodeMember(value, key, parents));
  }
  return json;
}

function encodeError(error: object, parents: object[]): JsonObject {
  const json: JsonObject = {};
  for (const key of new Set(["name", "message", "stack", "cause", ...Object.keys(error)])) {
    try {
      if (key in error) encodeFields(error, [key], parents, json);
    } catch {
      // Errors often hold a socket or a request. Losing that field is better than losing the error.
    }
  }
  return json;
}

/** `encode`, as text. */
export function encodeText(value: unknown, name: string): string {
  const json = encode(value, name);
  return typeof json === "number" ? `${json}` : JSON.stringify(json);
}

/** A copy of `value` as JSON. Throws a `TypeError` that says where, starting from `name`, it cannot. */
export function encode(value: unknown, name: string): Json {
  try {
    return encodeValue(value, undefined);
  } catch (error) {
    const { path, what } = faultOf(error);
    throw new TypeError(`Cannot encode ${name}${path}: it is ${what}.`);
  }
}
