import { Ask } from "../../core/ask.ts";
import { decode } from "../../core/codec/decode.ts";
import { isPlainObject, type Json } from "../../core/codec/json.ts";
import type { Engine } from "../../core/durable/engine.ts";
import { type Operation, OPERATIONS, type Order } from "../../core/durable/order.ts";
import { observedAsk } from "../../core/observer.ts";
import { type ActorResult, failure, notSerializable } from "../../core/result.ts";
import type { Caller } from "../../core/types.ts";
import { type Backend, drain, type Request, type Running } from "../host/backend.ts";

/** Throws if it is malformed, which `refuse` has ruled out by the time that it is used. */
export function inputOf(extra: Json | undefined): unknown {
  return isPlainObject(extra) && "input" in extra ? decode(extra.input as Json) : undefined;
}

/** `undefined` for an operation that a later release may have added. */
function orderOf({ id, extra }: Request, sender: string): Order | undefined {
  const { op = "ask", confirmed, age } = isPlainObject(extra)
    ? extra
    : {} as Record<string, unknown>;
  if (!OPERATIONS.includes(op as Operation) || !Number.isSafeInteger(id)) return;
  const amount = (value: unknown) => typeof value === "number" ? value : 0;
  return {
    operation: op as Operation,
    input: inputOf(extra),
    id: {
      sender,
      number: id,
      confirmed: Math.min(amount(confirmed), id),
      ageMs: amount(age),
    },
  };
}

/** A backend whose asks can say who makes them. */
export interface DurableBackend extends Backend {
  ask(request: Request, caller?: Caller): ActorResult | Running;
}

/** Serves an engine's durable actors. An ask outlasts its session, and a resend of it joins it. */
export function durableBackend(engine: Engine): DurableBackend {
  const running = new Map<string, Running>();

  function start(
    request: Request,
    sender: string,
    key: string,
    caller?: Caller,
  ): ActorResult | Running {
    const order = orderOf(request, sender);
    if (!order) return failure("UNSUPPORTED_ASK", "The host does not know this operation.");
    const ask = new Ask(request.actorid, request.asktype, request.payload, caller);
    const reply = observedAsk(engine.hooks, ask, () => engine.order(ask, order));
    const started: Running = { reply, abandon: (left) => left || ask.abandon() };
    running.set(key, started);
    reply.then((result) => {
      running.delete(key);
      if (ask.abandoned) engine.unheard(ask, result);
    });
    return started;
  }

  return {
    loads: true,
    ask(request, caller) {
      // A client picks its own id, so that alone would let one caller claim another's replies.
      const sender = caller
        ? `${caller.type} ${JSON.stringify(caller.id)} ${request.client}`
        : request.client;
      const key = `${request.id} ${sender}`;
      return running.get(key) ?? start(request, sender, key, caller);
    },
    refuse({ actorid, extra }) {
      try {
        inputOf(extra);
        return engine.unknown(actorid);
      } catch (error) {
        return notSerializable(error)[1];
      }
    },
    // A host that closes does not end its clients' subscriptions: the next host takes them over.
    subscribe: (actorid, topic, sink, extra) =>
      drain(engine.openWith(actorid, inputOf(extra)).topics, topic, {
        publish: (...args) => sink.publish(...args),
        end() {},
      }),
    report: (error, actorid) => engine.report(error, actorid, "bridge"),
  };
}
