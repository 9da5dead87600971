import { decode } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import { type ActorResult, messageOf } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { Attempt } from "../host/backend.ts";
import type { ServerContext } from "./caller_backend.ts";
import { badRequest, Rejection } from "./http_io.ts";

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

export async function admit(
  { context: { guard, host }, caller }: ActorRequest,
  attempt: Attempt,
): Promise<void> {
  const refusal = await guard.refuse(caller, attempt) ?? host.unknown(attempt.actorid);
  if (refusal) throw new Rejection(refusal);
}
