// What an actor threw is for the server alone, whatever a handler has wrapped it in since.
import { type ActorError, failure } from "../base/result.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import { HIDDEN_FIELDS } from "../values/errors.ts";
import { isPlainObject, MAX_DEPTH, put } from "../values/json.ts";

export const FAILED = "The handler failed.";

/** Errors whose message or data comes from inside the server, and what a client is told instead. */
const PRIVATE_ERRORS = /* @__PURE__ */ new Map<unknown, string>([
  ["HANDLER_ERROR", FAILED],
  ["ACTOR_FAILED", "The actor has failed."],
  ["STORAGE_ERROR", "The store failed."],
  ["DEADLOCK", "The actors are deadlocked."],
  ["NOT_SERIALIZABLE", "A value cannot be stored or sent. The server's onError is told which."],
]);

/** The last line of a thrown error's stack. There it survives being stored and sent on. */
const THROWN = "\n    (thrown in another actor)";

/** Gives what stands in the place of a part of a value, or the part itself to have it looked into. */
type Replacer = (part: unknown) => unknown;

function replaceInList(items: unknown[], replacer: Replacer): unknown[] {
  let copy = items;
  for (let index = 0; index < items.length; index++) {
    const item = replaceIn(items[index], replacer);
    if (Object.is(item, items[index])) continue;
    if (copy === items) copy = [...items];
    copy[index] = item;
  }
  return copy;
}

function replaceInError(error: Error, replacer: Replacer): Error {
  const copy = decode(encode(error, "error")) as Error & Record<string, unknown>;
  for (const key of new Set([...HIDDEN_FIELDS, ...Object.keys(copy)])) {
    if (!Object.hasOwn(copy, key)) continue;
    // The original may be known by its identity, but only the copy is sure to have no cycle.
    const field = (error as typeof copy)[key];
    const replaced = replacer(field);
    copy[key] = Object.is(replaced, field) ? replaceIn(copy[key], replacer) : replaced;
  }
  copy.stack = `${copy.name}: ${copy.message}`;
  return copy;
}

/** Copies only the way to what it replaces. Errors lose their stack. `value` has no cycle. */
export function replaceIn(value: unknown, replacer: Replacer): unknown {
  const replaced = replacer(value);
  if (replaced !== value || typeof value !== "object" || !value) return replaced;
  if (Array.isArray(value)) return replaceInList(value, replacer);
  if (isPlainObject(value)) {
    let copy = value;
    for (const key in value) {
      const field = replaceIn(value[key], replacer);
      if (!Object.is(field, value[key])) {
        put(copy === value ? copy = { ...value } : copy, key, field);
      }
    }
    return copy;
  }
  if (value instanceof Error) return replaceInError(value, replacer);
  if (!(value instanceof Map || value instanceof Set)) return value;
  const items = [...value];
  const after = replaceInList(items, replacer);
  if (after === items) return value;
  return value instanceof Map ? new Map(after as [unknown, unknown][]) : new Set(after);
}

export function isPrivate({ errcode }: ActorError): boolean {
  return PRIVATE_ERRORS.has(errcode);
}

/** Whether its data is the payload of an ask, which is only for whoever made that ask. */
export function holdsPayload({ errcode, errmsg, errdata }: ActorError): boolean {
  return errcode === "UNSUPPORTED_ASK" && errdata !== undefined &&
    typeof errmsg === "string" && errmsg.startsWith("No handler for the ask");
}

/** Makes what was thrown recognisable, for when a handler passes it on without the error around it. */
export function markThrown({ errdata }: ActorError): void {
  if (errdata instanceof Error && !`${errdata.stack}`.endsWith(THROWN)) {
    // It may be frozen.
    Reflect.set(errdata, "stack", `${errdata.stack}${THROWN}`);
  }
}

/** Also true for an error that one has caused, which as a rule repeats its message. */
function wasThrown(error: unknown): boolean {
  for (let depth = 0; error instanceof Error && depth < MAX_DEPTH; depth++) {
    if (`${error.stack}`.endsWith(THROWN)) return true;
    error = error.cause;
    if (error && isPrivate(error as ActorError)) return true;
  }
  return false;
}

export function withoutThrown(part: unknown): unknown {
  if (typeof part !== "object" || !part) return part;
  const { errcode } = part as ActorError;
  const errmsg = errcode && PRIVATE_ERRORS.get(errcode);
  if (errmsg && ("errmsg" in part || "errdata" in part)) return failure(errcode, errmsg)[1];
  if (errcode && holdsPayload(part as ActorError)) return { ...part, errdata: undefined };
  return wasThrown(part) ? Object.assign(new Error(FAILED), { stack: `Error: ${FAILED}` }) : part;
}

/** The value as a client may see it. It is the same object if it holds no error of any kind. */
export function conceal<Value>(value: Value): Value {
  return replaceIn(value, withoutThrown) as Value;
}
