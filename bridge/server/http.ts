import { Ask } from "../../core/actor/ask.ts";
import { type Operation, withInput } from "../../core/durable/command.ts";
import { durableId } from "../../core/durable/key.ts";
import { observedAsk } from "../../core/system/observer.ts";
import { type ActorResult, failure, messageOf } from "../../core/base/result.ts";
import { callerBackend, type ServerContext } from "./caller_backend.ts";
import { badRequest, fieldsOf, jsonResponse, parseJson, readBody, Rejection } from "./http_io.ts";
import { snapshot } from "./http_snapshot.ts";
import { type ActorRequest, admit, dataOf, decoded, inputOf } from "./http_request.ts";
import { events } from "./http_events.ts";

const ROUTES =
  "POST …/<type>/<key>/ask/<name>, POST …/<type>/<key>/send/<name>, POST …/<type>/<key>/create, GET …/<type>/<key>/exists, GET …/<type>/<key>/snapshot, GET …/<type>/<key>/events and …/<type>/<key>/raw/<rest>";

const KEY_AS_JSON =
  'A key that starts with " or [ is read as JSON, so write such a string as a JSON string. This key';

const INPUT_BY_LINK =
  "A GET that a link may have caused cannot give an input. Use fetch(), or create the actor first.";

async function ask(call: ActorRequest, op: Operation, asktype: string): Promise<Response> {
  const { context, request, caller, actorid } = call;
  const { host, guard } = context;
  const json = op === "exists" ? undefined : await readBody(request, guard.limits.maxMessageBytes);
  const extra = { ...call.extra, op };
  await admit(call, { kind: "ask", actorid, name: asktype, payload: json, extra });
  const payload = json === undefined ? undefined : decoded(json, "The body");
  const input = inputOf(call);
  const key = request.headers.get("idempotency-key");
  if (key !== null && !/^.{1,200}$/.test(key)) {
    throw badRequest("An Idempotency-Key has 1 to 200 characters.");
  }

  let result: ActorResult;
  if (key) {
    // As a client of its own, which makes one ask and never confirms it.
    const client = JSON.stringify([key, actorid, op, asktype]);
    const running = callerBackend(context, caller).ask({
      client,
      id: 1,
      actorid,
      asktype,
      payload,
      extra,
    });
    result = Array.isArray(running) ? running : await running.reply;
  } else {
    const once = new Ask(actorid, asktype, payload, caller);
    result = guard.views.release(
      caller,
      actorid,
      op,
      await observedAsk(
        host.hooks,
        once,
        () => host.execute(once, withInput({ operation: op, input }, payload)),
      ),
      payload,
    );
  }
  return jsonResponse(
    JSON.stringify(fieldsOf({ data: dataOf(result) })),
    op === "send" ? 202 : op === "create" ? 201 : 200,
  );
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
