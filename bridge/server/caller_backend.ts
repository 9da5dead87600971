import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import { conceal } from "../../core/durable/private_errors.ts";
import { CallerConnection } from "../../core/durable/caller_connection.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import { decode } from "../../core/values/decode.ts";
import { Revision } from "../../core/values/revision.ts";
import type { Caller } from "../../core/base/types.ts";
import { type DurableBackend, inputOf } from "../host/durable_backend.ts";
import type { Backend } from "../host/backend.ts";
import type { Feed } from "../host/feed.ts";
import { retryLater } from "../host/retry_later.ts";
import { type Guard, operationOf } from "./guard.ts";
import type { Projections } from "./projections.ts";
import { tracedBackend } from "./traced_backend.ts";
import { isLive } from "../../core/topics/live_topic.ts";

/** What all of a server's connections and requests share. */
export interface ServerContext {
  readonly host: DurableHost;
  readonly backend: DurableBackend;
  readonly guard: Guard;
  readonly projections: Projections;
  /** Unset if each caller has its own view. */
  readonly feeds: Map<string, Feed> | undefined;
  /** Counts a response that streams among the connections, until the function that it returns is called. */
  keepOpen(hangUp: () => void): () => void;
}

/** Returns a function that says whether one more is allowed. A second's worth may come at once. */
export function tokenBucket(perSecond: number): () => boolean {
  let [left, last] = [perSecond, Date.now()];
  return () => {
    if (perSecond === Infinity) return true;
    const now = Date.now();
    left = Math.min(left + Math.max(now - last, 0) * perSecond / 1_000, perSecond);
    last = now;
    return left >= 1 && left-- > 0;
  };
}

/** The actors as one caller sees them, over one connection or in one request. */
export function callerBackend(
  { host, backend, guard, projections }: ServerContext,
  caller: Caller,
): Backend {
  const { maxPerSecond } = guard.limits;
  const allowed = tokenBucket(maxPerSecond);
  /** By actor. */
  const connections = new Map<string, CallerConnection>();
  const own: Backend = {
    loads: true,
    isPersonal: (actorid, topic) => isLive(topic) || host.isGuarded(actorid),
    owner: host,
    report: backend.report,
    refuse(attempt) {
      // No answer: the client sends it again, to the server that comes next.
      if (host.closed) return new Promise(() => {});
      if (!attempt.retried && !allowed()) {
        const retryAfterMs = Math.ceil(1_000 / maxPerSecond);
        return failure(
          "RATE_LIMITED",
          `More than ${maxPerSecond} asks and subscriptions a second.`,
          { retryAfterMs },
        )[1];
      }
      const verdict = guard.refuse(caller, attempt);
      // Only an allowed caller learns which types there are.
      return verdict instanceof Promise
        ? verdict.then((refusal) => refusal ?? backend.refuse(attempt))
        : verdict ?? backend.refuse(attempt);
    },
    ask(request) {
      const running = backend.ask(request, caller, connections.get(request.actorid)?.id);
      if (Array.isArray(running)) return running;
      return {
        ...running,
        reply: running.reply.then((result) =>
          guard.views.release(
            caller,
            request.actorid,
            operationOf(request.extra),
            result,
            request.payload,
          )
        ),
      };
    },
    addConnection(actorid, extra, { event, closed }) {
      const connection = new CallerConnection(host, actorid, caller, inputOf(extra), {
        closed,
        event(topic, payload) {
          const seen = guard.views.projectEvent(caller, actorid, topic, payload);
          if (seen) event(topic, seen[0]);
        },
      });
      connections.set(actorid, connection);
      return () => (connections.delete(actorid), connection.end());
    },
    load: (actorid, extra) =>
      backend.load?.(actorid, extra)?.then((error) => error && conceal(error)),
    subscribe(actorid, topic, sink, extra) {
      const projector = projections.open(caller, actorid, topic);
      let stopRetry: (() => void) | undefined;
      function publish(data: unknown, retained: boolean, failures = 0) {
        const revision = data instanceof Revision ? data : undefined;
        // A relay's word that the actor's host does not know live asks.
        if (isLive(topic) && !revision) return void (data === null && sink.publish(data, false));
        const seen = !retained
          ? guard.views.projectEvent(caller, actorid, topic, revision && decode(revision.json))
          : revision
          ? projector.project(revision)
          // A relay publishes that a topic is gone.
          : [undefined];
        if (retained) stopRetry?.();
        if (seen) sink.publish(seen[0], retained);
        if (seen || !retained) return;
        // The caller would otherwise go on showing the last value until the next one.
        sink.withheld?.(failure("HANDLER_ERROR", "The view failed.")[1]);
        stopRetry = retryLater(failures + 1, () => publish(data, true, failures + 1));
      }
      const end = (error: ActorError) => sink.end(conceal(error));
      function withdrawn(error: ActorError | undefined) {
        if (error) stopRetry?.();
        sink.withdrawn?.(error && conceal(error));
      }
      const name = connections.get(actorid)!.nameOf(topic);
      const stop = backend.subscribe(actorid, name, { publish, withdrawn, end }, extra);
      return () => (stopRetry?.(), stop(), projector.close());
    },
  };
  return host.tracer ? tracedBackend(own, host.tracer) : own;
}
