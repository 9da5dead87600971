import { Ask } from "../../core/actor/ask.ts";
import { type Operation, withInput } from "../../core/durable/command.ts";
import type { Admission } from "../../core/durable/host/metering.ts";
import { durableId } from "../../core/durable/key.ts";
import { observedAsk } from "../../core/system/observer.ts";
import { type ActorResult, failure, handlerError, messageOf } from "../../core/base/result.ts";
import { callerBackend, type ServerContext } from "./caller_backend.ts";
import { badRequest, fieldsOf, jsonResponse, parseJson, readBody, Rejection } from "./http_io.ts";
import { snapshot } from "./http_snapshot.ts";
import { type ActorRequest, dataOf, decoded, inputOf, verdictOn } from "./http_request.ts";
import { events } from "./http_events.ts";

const ROUTES =
  "POST …/<type>/<key>/ask/<name>, POST …/<type>/<key>/send/<name>, POST …/<type>/<key>/create, GET …/<type>/<key>/exists, GET …/<type>/<key>/snapshot, GET …/<type>/<key>/events and …/<type>/<key>/raw/<rest>";

const KEY_AS_JSON =
  'A key that starts with " or [ is read as JSON, so write such a string as a JSON string. This key';

const INPUT_BY_LINK =
  "A GET that a link may have caused cannot give an input. Use fetch(), or create the actor first.";

const UNTRACED: Omit<Admission, "end"> = { judge: (rules) => rules(), run: (send) => send() };

async function ask(call: ActorRequest, op: Operation, asktype: string): Promise<Response> {
  const { context, request, actorid } = call;
  const admission = context.host.tracer?.admit(actorid, op, asktype, request.headers);
  try {
    const data = dataOf(await resultOf(call, op, asktype, admission ?? UNTRACED));
    admission?.end(null);
    return jsonResponse(
      JSON.stringify(fieldsOf({ data })),
      op === "send" ? 202 : op === "create" ? 201 : 200,
    );
  } catch (error) {
    admission?.end(error instanceof Rejection ? error.error : handlerError(error)[1]);
    throw error;
  }
}

async function resultOf(
  call: ActorRequest,
  op: Operation,
  asktype: string,
  admission: Omit<Admission, "end">,
): Promise<ActorResult> {
  const { context, request, caller, actorid } = call;
  const { host, guard } = context;
  const json = op === "exists" ? undefined : await readBody(request, guard.limits.maxMessageBytes);
  const extra = { ...call.extra, op };
  const attempt = { kind: "ask", actorid, name: asktype, payload: json, extra } as const;
  const refusal = await admission.judge(() => verdictOn(call, attempt));
  if (refusal) return [null, refusal];
  const payload = json === undefined ? undefined : decoded(json, "The body");
  const input = inputOf(call);
  const key = request.headers.get("idempotency-key");
  if (key !== null && !/^.{1,200}$/.test(key)) {
    throw badRequest("An Idempotency-Key has 1 to 200 characters.");
  }

  if (key) {
    // As a client of its own, which makes one ask and never confirms it.
    const client = JSON.stringify([key, actorid, op, asktype]);
    const request = { client, id: 1, actorid, asktype, payload, extra };
    const running = admission.run(() => callerBackend(context, caller).ask(request));
    return Array.isArray(running) ? running : await running.reply;
  }
  const once = new Ask(actorid, asktype, payload, caller);
  const send = () => host.execute(once, withInput({ operation: op, input }, payload));
  const result = await admission.run(() => observedAsk(host.hooks, once, send));
  return guard.views.release(caller, actorid, op, result, payload);
}

export function idOf(type: string, key: string): string {
  const parsed = /^["[]/.test(key) ? parseJson(key, KEY_AS_JSON) : key;
  try {
    return durableId(type, parsed as string);
  } catch (error) {
    throw badRequest(messageOf(error));
  }
}

/** Answers a plain request. Routes are read from the path's end, so that it can be mounted anywhere. */
export async function serveHttp(context: ServerContext, request: Request): Promise<Response> {
  const { pathname, searchParams: query } = new URL(request.url);
  const asking = pathname.match(/\/([^/]+)\/([^/]+)\/(ask|send)\/([^/]+)$/) ??
    pathname.match(/\/([^/]+)\/([^/]+)\/((create))$/);
  const reading = pathname.match(/\/([^/]+)\/([^/]+)\/((snapshot|exists|events))$/);
  const route = request.method === "POST" ? asking : request.method === "GET" && reading;
  if (!route) throw badRequest(`The routes are ${ROUTES}.`, asking || reading ? 405 : 404);
  let parts: string[];
  try {
    parts = route.slice(1).map(decodeURIComponent);
  } catch {
    throw badRequest("The path has a % that is not an escape.");
  }

  const caller = await context.guard.authenticate(request);
  if (!caller) {
    throw new Rejection(failure("UNAUTHENTICATED", "The request has no valid credentials.")[1]);
  }
  const [type, key, op, name] = parts as [
    string,
    string,
    Operation | "snapshot" | "events",
    string,
  ];
  const input = query.get("input");
  if (input !== null && context.guard.mayBeLink(request)) {
    throw new Rejection(failure("FORBIDDEN", INPUT_BY_LINK)[1]);
  }
  const extra = input === null ? {} : { input: parseJson(input, "input") };
  const call = { context, request, query, caller, actorid: idOf(type, key), extra };
  if (op === "events") return events(call);
  return op === "snapshot" ? snapshot(call) : ask(call, op, name);
}
