import { messageOf } from "../base/result.ts";
import { type Binary, BINARY_KIND, toBase64 } from "./binary.ts";
import { blankError, HIDDEN_FIELDS } from "./errors.ts";
import { isPlainObject, type Json, type JsonObject, MAX_DEPTH, put } from "./json.ts";

export interface EncodeHooks {
  /** Told of each part that is written as something else, or left out. `what` follows "it is". */
  readonly onLoss?: ((name: string, path: string, what: string) => void) | undefined;
  /** May take an object out of the JSON, and give what stands in its place. */
  readonly attach?: ((value: object, kind: string) => Json | undefined) | undefined;
}

/** Where one call of `encode` has got to. A throw leaves it there. */
interface Walk extends EncodeHooks {
  readonly name: string;
  /** The step taken in each parent. What lies beyond those is left from earlier. */
  readonly steps: (string | number)[];
  readonly parents: object[];
  readonly inError?: boolean;
}

class Unencodable extends Error {}

/** Anything else that is thrown comes from a getter or a proxy. */
function reasonOf(error: unknown): string {
  return error instanceof Unencodable ? error.message : `unreadable (${messageOf(error)})`;
}

function pathOf({ name, steps, parents }: Walk): string {
  return name +
    parents.map((_, at) => typeof steps[at] === "number" ? `[${steps[at]}]` : `.${steps[at]}`).join(
      "",
    );
}

/** By name, since a value of another realm has another class. */
function classOf(value: object): string | undefined {
  return Object.getPrototypeOf(value)?.constructor?.name;
}

function noteClass(value: object, kept: string | undefined, walk: Walk): void {
  const name = classOf(value);
  if (name !== kept) {
    walk.onLoss?.(walk.name, pathOf(walk), `an instance of ${name}, and comes back as ${kept}`);
  }
}

function encodeValue(value: unknown, walk: Walk): Json {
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
      return value && encodeObject(value, walk);
  }
  throw new Unencodable(`a ${typeof value}`);
}

function kindOf(value: object): string {
  if (Array.isArray(value)) return "Array";
  if (isPlainObject(value)) return "";
  return value instanceof Error ? "Error" : {}.toString.call(value).slice(8, -1);
}

function encodeObject(value: object, walk: Walk): Json {
  const kind = kindOf(value);
  if (kind && kind !== "Error" && Object.getPrototypeOf(value) !== Array.prototype) {
    if (!/^(Array|Set|Map|Date|Uint8Array)$/.test(kind)) return encodeLaterKind(value, kind, walk);
    noteClass(value, kind, walk);
    if (kind === "Date") return { $date: Date.prototype.toJSON.call(value) };
    if (kind === "Uint8Array") {
      return walk.attach?.(value, kind) ?? { $bytes: toBase64(value as Binary) };
    }
  }
  const { parents } = walk;
  if (parents.includes(value)) throw new Unencodable("a cycle");
  if (parents.length === MAX_DEPTH) throw new Unencodable(`nested over ${MAX_DEPTH} deep`);
  parents.push(value);
  const json = encodeContainer(value, kind, walk);
  parents.pop();
  return json;
}

function encodeContainer(value: object, kind: string, walk: Walk): Json {
  if (!kind) return encodeFields(value, Object.keys(value), walk);
  if (kind === "Array") return encodeItems(value as unknown[], walk);
  if (kind === "Set") return { $set: encodeItems([...value as Set<unknown>], walk) };
  if (kind === "Map") return { $map: encodeEntries(value as Map<unknown, unknown>, walk) };
  return { $error: encodeError(value, walk) };
}

/**
 * The kinds that the first release does not read. It refused their subclasses too, which therefore
 * stay refused. It did take an error that held one, less that field, and must still read such errors.
 */
function encodeLaterKind(value: object, kind: string, walk: Walk): Json {
  const name = classOf(value);
  if (name === kind && !walk.inError) {
    if (kind === "URL") return { $url: `${value}` };
    if (kind === "RegExp") return { $regexp: [(value as RegExp).source, (value as RegExp).flags] };
    const json = walk.attach?.(value, kind);
    if (json) return json;
    if (BINARY_KIND.test(kind)) return { $binary: [kind, toBase64(value as Binary)] };
  }
  const hint = value instanceof Blob ? ", which cannot be stored or sent as text" : "";
  throw new Unencodable(`an instance of ${name}${hint}`);
}

function encodeMember(owner: object, key: string | number, walk: Walk, step = key): Json {
  walk.steps[walk.parents.length - 1] = step;
  return encodeValue((owner as Record<string, unknown>)[key], walk);
}

function encodeItems(items: unknown[], walk: Walk): Json[] {
  const json: Json[] = [];
  for (let index = 0; index < items.length; index++) json.push(encodeMember(items, index, walk));
  return json;
}

function encodeEntries(map: Map<unknown, unknown>, walk: Walk): Json[] {
  return Array.from(map, ([key, value], index) => [
    encodeMember([key], 0, walk, `keys()[${index}]`),
    encodeMember([value], 0, walk, `get(${messageOf(key)})`),
  ]);
}

function encodeFields(
  value: object,
  keys: string[],
  walk: Walk,
  json: JsonObject = {},
): JsonObject {
  for (const key of keys) {
    put(json, key[0] === "$" ? `$${key}` : key, encodeMember(value, key, walk));
  }
  return json;
}

function encodeError(error: object, walk: Walk): JsonObject {
  const json: JsonObject = {};
  for (const key of new Set([...HIDDEN_FIELDS, ...Object.keys(error)])) {
    const field: Walk = {
      ...walk,
      steps: [...walk.steps],
      parents: [...walk.parents],
      inError: true,
    };
    try {
      if (key in error) encodeFields(error, [key], field, json);
    } catch (thrown) {
      // Errors often hold a socket or a request. Losing that field is better than losing the error.
      walk.onLoss?.(walk.name, pathOf(field), `${reasonOf(thrown)}, so the error loses "${key}"`);
    }
  }
  noteClass(error, classOf(blankError(json)), { ...walk, parents: walk.parents.slice(0, -1) });
  return json;
}

/** `encode`, as text. */
export function encodeText(value: unknown, name: string, hooks?: EncodeHooks): string {
  const json = encode(value, name, hooks);
  return typeof json === "number" ? `${json}` : JSON.stringify(json);
}

/** A copy of `value` as JSON. Throws a `TypeError` that says where, starting from `name`, it cannot. */
export function encode(value: unknown, name: string, hooks?: EncodeHooks): Json {
  const walk: Walk = { name, steps: [], parents: [], onLoss: hooks?.onLoss, attach: hooks?.attach };
  try {
    return encodeValue(value, walk);
  } catch (error) {
    throw new TypeError(`Cannot encode ${pathOf(walk)}: it is ${reasonOf(error)}.`);
  }
}
