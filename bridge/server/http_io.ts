import { encode } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import { type ActorError, failure, messageOf, notSerializable } from "../../core/base/result.ts";
import { tooLarge } from "../protocol.ts";
import type { Log } from "./views.ts";

/** A code that is not here is a handler's own, and gives 422. */
const STATUSES = new Map(Object.entries({
  BAD_REQUEST: 400,
  VALIDATION_ERROR: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  ACTOR_NOT_FOUND: 404,
  UNSUPPORTED_ASK: 404,
  TIMEOUT: 408,
  ABORTED: 408,
  INTERRUPTED: 409,
  CONFLICT: 409,
  ALREADY_EXISTS: 409,
  TOO_LARGE: 413,
  RATE_LIMITED: 429,
  HANDLER_ERROR: 500,
  ACTOR_FAILED: 500,
  DEADLOCK: 500,
  NOT_SERIALIZABLE: 500,
  DISCONNECTED: 502,
  REMOTE_TIMEOUT: 504,
  ACTOR_STOPPED: 503,
  MAILBOX_FULL: 503,
  STORAGE_ERROR: 503,
}));

/** Thrown to end a request with an error. */
export class Rejection {
  readonly error: ActorError;
  readonly status: number;

  constructor(error: ActorError, status: number = STATUSES.get(error.errcode) ?? 422) {
    this.error = error;
    this.status = status;
  }
}

export function badRequest(message: string, status?: number): Rejection {
  return new Rejection(failure("BAD_REQUEST", message)[1], status);
}

export function jsonResponse(text: string, status = 200): Response {
  const headers = {
    "content-type": "application/json",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
  };
  return new Response(text, { status, headers });
}

/** An object as JSON, without the fields that are `undefined`. Rejects the request for a file. */
export function fieldsOf(fields: object): Json {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  try {
    return encode(Object.fromEntries(given), "result");
  } catch (error) {
    throw new Rejection(notSerializable(error)[1]);
  }
}

/** An error's code matters more to the caller than its data. */
export function errorFields(error: ActorError): Json {
  try {
    return fieldsOf(error);
  } catch {
    return fieldsOf({ ...error, errdata: undefined });
  }
}

export function errorResponse({ error, status }: Rejection): Response {
  const response = jsonResponse(JSON.stringify({ error: errorFields(error) }), status);
  if (status === 401) response.headers.set("www-authenticate", "Bearer");
  if (status === 429 || status === 503) response.headers.set("retry-after", "1");
  return response;
}

/** What is not a `Rejection` is the server's own fault, and is reported. */
export function responseToThrown(
  thrown: unknown,
  log: Log,
): Response {
  if (thrown instanceof Rejection) return errorResponse(thrown);
  log.report(thrown, "", "server");
  return errorResponse(new Rejection(failure("HANDLER_ERROR", "The server failed.")[1]));
}

export function parseJson(text: string, what: string): Json {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badRequest(`${what} is not JSON: ${messageOf(error)}`);
  }
}

/** The body's JSON, or `undefined` if there is none. It stops reading at the limit. */
export async function readBody(request: Request, limit: number): Promise<Json | undefined> {
  const declared = Number(request.headers.get("content-length"));
  if (declared > limit) throw new Rejection(tooLarge(declared, limit));
  const reader = request.body?.getReader();
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let [text, bytes] = ["", 0];
  try {
    for (let chunk; (chunk = (await reader?.read())?.value) && (bytes += chunk.length) <= limit;) {
      text += decoder.decode(chunk, { stream: true });
    }
    if (bytes <= limit) text += decoder.decode();
  } catch {
    throw badRequest("The body was cut short, or is not UTF-8.");
  }
  if (bytes > limit) throw new Rejection(tooLarge(bytes, limit));
  if (!text.trim()) return;
  if (!/^application\/json\b/i.test(request.headers.get("content-type") ?? "")) {
    throw badRequest("A body needs the header Content-Type: application/json.", 415);
  }
  return parseJson(text, "The body");
}
