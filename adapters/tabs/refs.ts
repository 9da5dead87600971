import {
  creationOf,
  forwardConnection,
  remoteDurableLink,
} from "../../bridge/client/durable_link.ts";
import { resendFields } from "../../bridge/client/durable_asks.ts";
import type { Remote } from "../../bridge/client/remote.ts";
import { reportTo } from "../../core/base/report.ts";
import type { ActorResult } from "../../core/base/result.ts";
import type { ErrorHandler } from "../../core/base/types.ts";
import { definitionOf } from "../../core/define_actor/blueprint.ts";
import type { Reach } from "../../core/durable/caller_connection.ts";
import { callerFrom, CallerTopics } from "../../core/durable/caller_topics.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import { listPage } from "../../core/durable/list.ts";
import { DurableRef, expectType, type HostedActors } from "../../core/durable/ref.ts";
import { encode } from "../../core/values/encode.ts";

/** A tab's `ref`. Every tab is the application's own code, so it may act as a caller. */
export function tabRefs<Actors extends ActorTypes>(
  remote: Remote,
  actors: Actors,
  timeoutMs: number,
  onError: ErrorHandler,
): HostedActors<Actors>["ref"] {
  return (type, key, { input, caller: given } = {}) => {
    expectType(actors, type);
    if (given === undefined) {
      return new DurableRef(remoteDurableLink(remote, timeoutMs, type, key, input));
    }
    const [actorid, caller] = [durableId(type, key), callerFrom(given)];
    const reach: Reach = {
      isGuarded: () => !!definitionOf(actors[type])?.authorize,
      connect: (actorid, member) => forwardConnection(remote, actorid, member),
      topicsOf: (actorid, input) => remote.topics.open(actorid, creationOf(input)),
    };
    const report = (error: unknown) =>
      reportTo(onError, error, { actorid, source: "subscription" });
    const own = new CallerTopics(reach, actorid, caller, input, report);
    const link = remoteDurableLink(remote, timeoutMs, type, key, input, () => ({
      caller: encode(caller, "caller"),
      ...own.connection && { connection: own.connection.id },
    }));
    return new DurableRef({ ...link, ...own.link(link.find) });
  };
}

/** A tab's `list`. The host is asked under the id of an actor of the type, which that leaves alone. */
export function tabList<Actors extends ActorTypes>(
  remote: Remote,
  actors: Actors,
  timeoutMs: number,
): HostedActors<Actors>["list"] {
  const fields = resendFields("list");
  return (type, options) =>
    listPage(
      actors,
      type,
      options,
      (query) =>
        remote.ask(durableId(type, []), "list", query, timeoutMs, undefined, fields) as Promise<
          ActorResult<ActorKey[]>
        >,
    );
}
