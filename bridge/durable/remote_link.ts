import { encode } from "../../core/codec/encode.ts";
import type { JsonObject } from "../../core/codec/json.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import type { DurableLink } from "../../core/durable/ref.ts";
import type { Remote } from "../client/remote.ts";

/** The link to a durable actor behind a bridge. Its asks are sent again until they are answered. */
export function remoteDurableLink(
  remote: Remote,
  timeoutMs: number,
  type: string,
  key: ActorKey,
  input: unknown,
): DurableLink {
  const actorid = durableId(type, key);
  const creation: JsonObject = input === undefined ? {} : { input: encode(input, "input") };
  return {
    ...remote.link(actorid, timeoutMs),
    ask: (asktype, payload, options, op) =>
      remote.ask(
        actorid,
        asktype,
        payload,
        timeoutMs,
        options,
        (confirmed, age) => JSON.stringify({ op, confirmed, age: age || undefined, ...creation }),
      ),
    open: () => remote.topics.open(actorid, creation),
  };
}
