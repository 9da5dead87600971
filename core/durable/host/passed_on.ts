// A server recognises a private error in any value. Its text alone, which a handler may have put
// into words of its own, can be recognised only here, where it is known what the handler was told.
import type { Ask } from "../../actor/ask.ts";
import type { Instance } from "../../actor/instance.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  messageOf,
  toResult,
} from "../../base/result.ts";
import { encode } from "../../values/encode.ts";
import { holdsPayload, isPrivate, markThrown } from "../private_errors.ts";
import { concealQuotes } from "./quotes.ts";

/** Of one handler's private errors, so many of the latest are looked for in its result. */
const MAX_HEARD = 100;

const heardBy = /* @__PURE__ */ new WeakMap<Ask, ActorError[]>();

/** An actor's `ask` has its result, which any of that actor's `handlers` at work may get to see. */
export function noteHeard(ask: Ask, [, error]: ActorResult, handlers: Iterable<Ask> = []): void {
  let errors = heardBy.get(ask);
  if (error && (isPrivate(error) || holdsPayload(error))) {
    if (isPrivate(error)) markThrown(error);
    errors = [...errors ?? [], error];
  }
  if (!errors) return;
  for (const handler of handlers) {
    const origin = handler.origin ?? handler;
    heardBy.set(origin, [...heardBy.get(origin) ?? [], ...errors].slice(-MAX_HEARD));
  }
}

/** A handler's reply to a caller, less what other actors threw, which goes to `onError` instead. */
export function withoutHeard(
  ask: Ask,
  reply: unknown,
  instance: Instance,
  forCaller: unknown = ask.caller,
): unknown {
  const heard = !!forCaller && heardBy.get(ask.origin ?? ask);
  if (!heard) return reply;
  let result = toResult(reply);
  if (result[1] && isPrivate(result[1])) return result;
  try {
    encode(result[1] ?? result[0], "result");
  } catch {
    // It may have a cycle. Of an error that cannot be encoded, only the code and the message are sent.
    if (!result[1]) return result;
    result = failure(messageOf(result[1].errcode), messageOf(result[1].errmsg));
  }
  const concealed = concealQuotes(result, heard);
  if (concealed !== result) {
    for (const error of heard.filter(isPrivate)) {
      instance.durable?.report(error.errdata ?? error, "handler");
    }
  }
  return concealed;
}
