import { Ask } from "../../core/ask.ts";
import { decode } from "../../core/codec/decode.ts";
import { isPlainObject, type Json } from "../../core/codec/json.ts";
import type { Engine } from "../../core/durable/engine.ts";
import { type Operation, OPERATIONS, type Order } from "../../core/durable/order.ts";
import { observedAsk } from "../../core/observer.ts";
import { type ActorResult, failure, notSerializable } from "../../core/result.ts";
import { type Backend, drain, type Request, type Running } from "../host/backend.ts";

function inputOf(extra: Json | undefined): unknown {
  return isPlainObject(extra) && "input" in extra ? decode(extra.input as Json) : undefined;
}

/** `undefined` for an operation that a later release may have added. Throws for a bad input. */
function orderOf({ client, id, extra }: Request): Order | undefined {
  const { op = "ask", confirmed, age } = isPlainObject(extra)
    ? extra
    : {} as Record<string, unknown>;
  if (!OPERATIONS.includes(op as Operation) || !Number.isSafeInteger(id)) return;
  const amount = (value: unknown) => typeof value === "number" ? value : 0;
  return {
    operation: op as Operation,
    input: inputOf(extra),
    id: {
      sender: client,
      number: id,
      confirmed: Math.min(amount(confirmed), id),
      ageMs: amount(age),
    },
  };
}

/** Serves an engine's durable actors. An ask outlasts its session, and a resend of it joins it. */
export function durableBackend(engine: Engine): Backend {
  const running = new Map<string, Running>();

  function start(request: Request, key: string): ActorResult | Running {
    let order: Order | undefined;
    try {
      order = orderOf(request);
    } catch (error) {
      return notSerializable(error);
    }
    if (!order) {
      return failure("UNSUPPORTED_ASK", "The host does not know this operation.");
    }
    const ask = new Ask(request.actorid, request.asktype, request.payload);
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
    ask(request) {
      const key = `${request.client} ${request.id}`;
      return running.get(key) ?? start(request, key);
    },
    refuseTopic: (actorid) => engine.unknown(actorid),
    subscribe(actorid, topic, sink, extra) {
      let input: unknown;
      try {
        input = inputOf(extra);
      } catch (error) {
        sink.end(notSerializable(error)[1]);
        return () => {};
      }
      return drain(engine.openWith(actorid, input).topics, topic, sink);
    },
    report: (error, actorid) => engine.report(error, actorid, "bridge"),
  };
}
