import { failure } from "../../core/base/result.ts";
import { encode, type EncodeHooks } from "../../core/values/encode.ts";
import type { JsonObject } from "../../core/values/json.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import type { DurableLink } from "../../core/durable/ref.ts";
import type { Remote } from "./remote.ts";
import type { Resendable } from "./remote_asks.ts";

/** The field by which a frame carries an input, if there is one. */
export function creationOf(input: unknown, hooks?: EncodeHooks): JsonObject {
  return input === undefined ? {} : { input: encode(input, "input", hooks) };
}

/** Makes an ask one that a durable host can be sent again. */
export function resendFields(op?: string, creation?: JsonObject): Resendable {
  const others = JSON.stringify({ op, ...creation }).slice(1, -1);
  return {
    fields(ask, confirmed) {
      // Above 0 for every resend, by which the host knows that it may have run.
      const age = ask.firstSent && Math.max(Date.now() - ask.firstSent, 1);
      ask.firstSent ??= Date.now() || 1;
      return `{"confirmed":${confirmed}${age ? `,"age":${age}` : ""}${others && `,${others}`}}`;
    },
    explain: ({ firstSent }, error) =>
      firstSent && error.errcode !== "DISCONNECTED"
        ? failure("INTERRUPTED", `${error.errmsg} The ask may have taken effect before.`)[1]
        : error,
  };
}

/** The link to a durable actor behind a bridge. Its asks are sent again until they are answered, unless volatile. */
export function remoteDurableLink(
  remote: Remote,
  timeoutMs: number,
  type: string,
  key: ActorKey,
  input: unknown,
): DurableLink {
  const actorid = durableId(type, key);
  const creation = creationOf(input, remote.asks.lossesOf(actorid));
  const usualFields = resendFields(undefined, creation);
  return {
    ...remote.link(actorid, timeoutMs),
    ask: (asktype, payload, options, op) =>
      remote.ask(
        actorid,
        asktype,
        payload,
        timeoutMs,
        options,
        options?.volatile
          ? resendFields(op, { ...creation, volatile: true })
          : op
          ? resendFields(op, creation)
          : usualFields,
      ),
    open: () => remote.topics.open(actorid, creation),
  };
}
