import { encode, type EncodeHooks } from "../../core/values/encode.ts";
import type { JsonObject } from "../../core/values/json.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import type { DurableLink } from "../../core/durable/ref.ts";
import type { Member } from "../../core/durable/parts/audience.ts";
import type { ForwardedConnection } from "../connection_frames.ts";
import type { Remote } from "./remote.ts";
import { resendFields } from "./durable_asks.ts";

/** The field by which a frame carries an input, if there is one. */
export function creationOf(input: unknown, hooks?: EncodeHooks): JsonObject {
  return input === undefined ? {} : { input: encode(input, "input", hooks) };
}

/** Makes a caller known to a host that trusts this client. Returns a function that ends that. */
export function forwardConnection(remote: Remote, actorid: string, member: Member): () => void {
  const { id, passing, ...rest } = member;
  const forwarded: ForwardedConnection = { actorid, ...rest, ...passing && { passing } };
  const topics = remote.topics.open(id, creationOf(forwarded));
  const subscription = { topic: "", callback() {} };
  topics.add(subscription);
  return () => topics.remove(subscription);
}

/** The link to a durable actor behind a bridge. Its asks are sent again until they are answered, unless volatile. */
export function remoteDurableLink(
  remote: Remote,
  timeoutMs: number,
  type: string,
  key: ActorKey,
  input: unknown,
  callerFields?: () => JsonObject,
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
        op || options?.volatile || callerFields
          ? resendFields(op, {
            ...creation,
            ...options?.volatile && { volatile: true },
            ...callerFields?.(),
          })
          : usualFields,
      ),
    open: () => remote.topics.open(actorid, creation),
  };
}
