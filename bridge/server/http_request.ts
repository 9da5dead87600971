import { decode } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import { type ActorResult, failure, messageOf } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { Attempt, Refusal } from "../host/backend.ts";
import type { ServerContext } from "./caller_backend.ts";
import { badRequest, parseJson, Rejection } from "./http_io.ts";
import { liveTopic } from "../../core/topics/live_topic.ts";

/** An authenticated request for one actor. */
export interface ActorRequest {
  readonly context: ServerContext;
  readonly request: Request;
  readonly query: URLSearchParams;
  readonly caller: Caller;
  readonly actorid: string;
  readonly extra: { input?: Json };
}

export function dataOf([data, error]: ActorResult): unknown {
  if (error) throw new Rejection(error);
  return data;
}

export function decoded(json: Json, what: string): unknown {
  try {
    return decode(json);
  } catch (error) {
    throw badRequest(
      `${what} cannot be read (${
        messageOf(error)
      }). If a key that starts with $ is your own, write it with one more $.`,
    );
  }
}

export function inputOf({ extra: { input } }: ActorRequest): unknown {
  return input === undefined ? undefined : decoded(input, "input");
}

export async function verdictOn(
  { context: { guard, host }, caller }: ActorRequest,
  attempt: Attempt,
): Promise<Refusal> {
  return await guard.refuse(caller, attempt) ?? host.unknown(attempt.actorid);
}

export async function admit(call: ActorRequest, attempt: Attempt): Promise<void> {
  const refusal = await verdictOn(call, attempt);
  if (refusal) throw new Rejection(refusal);
}

/** The topics that the query names, live asks included. A `payload` belongs to the `live` before it. */
function topicsIn(query: URLSearchParams): string[] {
  const fields = [...query];
  return fields.flatMap(([key, value], at) => {
    if (key === "topic") return value;
    if (key === "payload" && fields[at - 1]?.[0] !== "live") {
      throw badRequest(
        "A payload has to follow the live ask that it is for: ?live=name&payload=1.",
      );
    }
    if (key !== "live") return [];
    const [next, text] = fields[at + 1] ?? [];
    const payload = next === "payload"
      ? decoded(parseJson(text!, "payload"), "payload")
      : undefined;
    return liveTopic(value, payload);
  });
}

/** The query's topics and `more`, once the caller has been allowed them all. */
export async function admitTopics(call: ActorRequest, more: string[] = []): Promise<string[]> {
  const { context: { guard }, query, actorid, extra } = call;
  const names = [...new Set([...topicsIn(query), ...more])];
  const { maxSubscriptions } = guard.limits;
  if (!names.length) throw badRequest("Name the topics: ?topic=one&topic=another, or ?live=ask.");
  if (names.length > maxSubscriptions) {
    throw new Rejection(
      failure("TOO_LARGE", `A request has at most ${maxSubscriptions} topics.`)[1],
    );
  }
  await Promise.all(names.map((name) => admit(call, { kind: "sub", actorid, name, extra })));
  return names;
}
