import { type ActorError, failure, notSerializable } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { isLive, parseLive, unknownToHost } from "../../core/topics/live_topic.ts";
import { decode } from "../../core/values/decode.ts";
import { encode } from "../../core/values/encode.ts";
import type { Json, JsonObject } from "../../core/values/json.ts";
import { Revision } from "../../core/values/revision.ts";
import { lossesOf, type Sink } from "../host/backend.ts";
import { callerBackend } from "./caller_backend.ts";
import { errorFields, Rejection } from "./http_io.ts";
import { type ActorRequest, admitTopics, inputOf } from "./http_request.ts";
import { onAbort } from "../../core/base/cancellation.ts";
import { conceal } from "../../core/durable/private_errors.ts";

/** Proxies end a response that is silent for long, and only a write shows that the client is gone. */
const HEARTBEAT_MS = 15_000;

const BY_LINK =
  "A GET that a link may have caused cannot follow an actor. Use EventSource or fetch().";

/** The fields by which an event says what it is about. */
function labelOf(topic: string): JsonObject {
  if (!isLive(topic)) return { topic };
  const { name, payload } = parseLive(topic)[0]!;
  return payload === undefined ? { live: name } : { live: name, payload };
}

/** Follows topics and live asks as server-sent events, each with a whole value. To the actor it is a connection. */
export async function events(call: ActorRequest): Promise<Response> {
  const { context, request, caller, actorid, extra } = call;
  const { host, guard } = context;
  // The actor would hear of a connection that the user has not asked for.
  if (guard.mayBeLink(request)) throw new Rejection(failure("FORBIDDEN", BY_LINK)[1]);
  const topics = await admitTopics(call);
  inputOf(call);
  if (host.closed) throw new Rejection(failure("ACTOR_STOPPED", "The server is closing.")[1]);
  const backend = callerBackend(context, caller);
  const encoder = new TextEncoder();
  const undoings: (() => void)[] = [];
  let stream!: ReadableStreamDefaultController<Uint8Array>;
  let stopHeartbeat: (() => void) | undefined;
  let open = true;

  /** Later, since it may be in the middle of a subscription. */
  function end(close?: () => void) {
    if (!open) return;
    open = false;
    close?.();
    Promise.resolve().then(() => {
      stopHeartbeat?.();
      for (const undo of undoings.reverse()) undo();
    });
  }
  const hangUp = () => end(() => stream.close());
  function write(text: string) {
    if (!open) return;
    if (stream.desiredSize! >= 0) stream.enqueue(encoder.encode(text));
    else end(() => stream.error(new Error("The client has fallen too far behind.")));
  }
  function beat() {
    write(":\n\n");
    stopHeartbeat = startTimer(HEARTBEAT_MS, beat, true);
  }
  // JSON has no line breaks, so no value can pass for another event.
  const send = (kind: string, fields: JsonObject) =>
    write(`event: ${kind}\ndata: ${JSON.stringify(fields)}\n\n`);

  function sinkFor(topic: string): Sink {
    const label = labelOf(topic);
    const problem = (error: ActorError) =>
      send(isLive(topic) ? "result" : "problem", { ...label, error: errorFields(error) });
    return {
      publish(data, retained) {
        if (isLive(topic) && !(data instanceof Revision)) return problem(unknownToHost());
        let value: Json;
        try {
          value = data instanceof Revision
            ? data.json
            : encode(data, topic, lossesOf(backend, actorid));
        } catch (thrown) {
          backend.report(thrown, actorid);
          return problem(conceal(notSerializable(thrown)[1]));
        }
        const { error } = isLive(topic) ? value as JsonObject : {};
        if (error) problem(decode(error) as ActorError);
        else if (isLive(topic)) send("result", { ...label, ...value as JsonObject });
        else send(retained ? "value" : "event", { ...label, value });
      },
      withheld: problem,
      withdrawn: (error) => error && problem(error),
      end: (error) => (problem(error), hangUp()),
    };
  }

  const body = new ReadableStream<Uint8Array>(
    { start: (controller) => void (stream = controller), cancel: () => end() },
    { highWaterMark: guard.limits.maxBufferedBytes, size: (chunk) => chunk.byteLength },
  );
  const sinks = new Map(topics.map((topic) => [topic, sinkFor(topic)]));
  const closed = (error: ActorError) => (send("problem", { error: errorFields(error) }), hangUp());
  beat();
  undoings.push(
    context.keepOpen(hangUp),
    onAbort(request.signal, hangUp),
    startTimer((caller.expiresAt as number ?? Infinity) - Date.now(), hangUp),
    backend.addConnection!(actorid, extra, {
      event: (topic, payload) => sinks.get(topic)?.publish(payload, false),
      closed,
    }),
  );
  for (const [topic, sink] of sinks) undoings.push(backend.subscribe(actorid, topic, sink, extra));
  if (request.signal.aborted) hangUp();
  else if (!topics.every(isLive)) {
    // The client's next request is the next try.
    backend.load!(actorid, extra)?.then((error) =>
      error && error.errcode !== "ACTOR_NOT_FOUND" && closed(error)
    );
  }
  const headers = {
    "content-type": "text/event-stream",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    "x-accel-buffering": "no",
  };
  return new Response(body, { headers });
}
