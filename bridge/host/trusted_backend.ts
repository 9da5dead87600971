import type { KeyQuery } from "../../core/durable/key_order.ts";
import { isPlainObject } from "../../core/values/json.ts";
import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import { type ForwardedConnection, isConnectionId } from "../connection_frames.ts";
import type { Attempt } from "./backend.ts";
import { type DurableBackend, durableBackend, inputOf } from "./durable_backend.ts";

export function connectionOf(extra: Attempt["extra"]): ForwardedConnection {
  return inputOf(extra) as ForwardedConnection;
}

/** Serves peers that are the application's own code, and may say who their callers are: tabs and routers. */
export function trustedBackend(host: DurableHost): DurableBackend {
  const backend = durableBackend(host, true);
  return {
    ...backend,
    ask(request, caller) {
      const { extra, payload } = request;
      if (!isPlainObject(extra) || extra.op !== "list") return backend.ask(request, caller);
      // A host that has stopped gives no answer, so the next one is asked.
      const reply = host.keys(payload as KeyQuery)
        .then((result) => host.stopped ? new Promise<never>(() => {}) : result);
      return { reply, abandon() {} };
    },
    refuse: (attempt) =>
      backend.refuse(
        isConnectionId(attempt.actorid) && attempt.kind === "sub"
          ? { ...attempt, actorid: connectionOf(attempt.extra)?.actorid ?? attempt.actorid }
          : attempt,
      ),
    addConnection(id, extra) {
      if (!isConnectionId(id)) return () => {};
      const { actorid, ...member } = connectionOf(extra);
      return host.connect(actorid, { ...member, id });
    },
    load: (actorid, extra) => isConnectionId(actorid) ? undefined : backend.load?.(actorid, extra),
    subscribe: (actorid, ...rest) =>
      isConnectionId(actorid) ? () => {} : backend.subscribe(actorid, ...rest),
  };
}
