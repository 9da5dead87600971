import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import { conceal } from "../../core/durable/private_errors.ts";
import { CallerConnection } from "../../core/durable/caller_connection.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import { decode } from "../../core/values/decode.ts";
import { Revision } from "../../core/values/revision.ts";
import type { Caller } from "../../core/base/types.ts";
import { type DurableBackend, inputOf, markOf, senderName } from "../host/durable_backend.ts";
import { type Attempt, type Backend, type Refusal, undecided } from "../host/backend.ts";
import { isQueueId } from "../protocol.ts";
import type { Feed } from "../host/feed.ts";
import { retryLater } from "../host/retry_later.ts";
import { type Guard, operationOf } from "./guard.ts";
import type { Projections } from "./projections.ts";
import { tracedBackend } from "./traced_backend.ts";
import { isLive } from "../../core/topics/live_topic.ts";
import { fateOf, forbidden, withFate } from "../../core/durable/command.ts";
import { isMark, markTopic, senderIn } from "../../core/durable/mark_topic.ts";
import { isPlainObject } from "../../core/values/json.ts";

/** A client has the queue that it stores and, if its storage has failed, one in memory. */
const MAX_QUEUES = 2;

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
  function afterRules(attempt: Attempt, refusal: Refusal) {
    // Only an allowed caller learns which types there are.
    if (!refusal) return backend.refuse(attempt);
    const mayChange = attempt.kind === "ask" && markOf(attempt.extra) && undecided.has(refusal);
    return mayChange ? withFate(refusal, "undecided") : refusal;
  }
  const own: Backend = {
    loads: true,
    isPersonal: (actorid, topic) => isLive(topic) || host.isGuarded(actorid),
    companionsOf(extra) {
      const queues = isPlainObject(extra) && Array.isArray(extra.marks) ? extra.marks : [];
      return [...new Set(queues.slice(0, MAX_QUEUES))].filter(isQueueId).map(markTopic);
    },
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
      if (attempt.kind === "sub" && isMark(attempt.name)) {
        return forbidden(attempt.actorid, "subscribe", attempt.name);
      }
      const verdict = guard.refuse(caller, attempt);
      return verdict instanceof Promise
        ? verdict.then((refusal) => afterRules(attempt, refusal))
        : afterRules(attempt, verdict);
    },
    ask(request) {
      const running = backend.ask(request, caller, connections.get(request.actorid)?.id);
      if (Array.isArray(running)) return running;
      return {
        ...running,
        reply: running.reply.then((result) => {
          const { actorid, extra, payload } = request;
          const seen = guard.views.release(caller, actorid, operationOf(extra), result, payload);
          return seen[1] && result[1] ? [null, withFate(seen[1], fateOf(result[1]))] : seen;
        }),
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
      if (isMark(topic)) {
        // It is no value of the actor's, so no view sees it.
        const own = markTopic(senderName(caller, senderIn(topic)));
        return backend.subscribe(actorid, connections.get(actorid)!.nameOf(own), {
          publish: (...args) => sink.publish(...args),
          withdrawn: (error) => sink.withdrawn?.(error && conceal(error)),
          end: (error) => sink.end(conceal(error)),
        }, extra);
      }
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
