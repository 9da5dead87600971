import { Ask } from "../../core/ask.ts";
import { decode } from "../../core/codec/decode.ts";
import { isPlainObject, type Json } from "../../core/codec/json.ts";
import type { Venue } from "../../core/durable/venue.ts";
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
export function orderOf({ id, extra }: Request, sender: string): Order | undefined {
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

export function unknownOperation(): ActorResult {
  return failure("UNSUPPORTED_ASK", "The host does not know this operation.");
}

/** Returns a function that carries out orders. One outlasts its session, and a resend of it joins it. */
export function orderBook(venue: Venue): (ask: Ask, order: Order) => Running {
  const running = new Map<string | undefined, Running>();
  return (ask, order) => {
    const key = order.id && `${order.id.number} ${order.id.sender}`;
    const earlier = running.get(key);
    if (earlier) return earlier;
    const reply = observedAsk(venue.hooks, ask, () => venue.order(ask, order));
    const started: Running = { reply, abandon: (left) => left || ask.abandon() };
    if (key) running.set(key, started);
    reply.then((result) => {
      running.delete(key);
      if (ask.abandoned) venue.unheard(ask, result);
    });
    return started;
  };
}

/**
 * A client picks its own id, so that alone would let one caller claim another's replies. Each
 * connection's name is made once, as it is a key in several maps.
 */
function senderNames(): (caller: Caller, client: string) => string {
  const known = new WeakMap<Caller, { client: string; sender: string }>();
  return (caller, client) => {
    let last = known.get(caller);
    if (last?.client !== client) {
      last = { client, sender: `${caller.type} ${JSON.stringify(caller.id)} ${client}` };
      known.set(caller, last);
    }
    return last.sender;
  };
}

/** Serves a venue's durable actors. */
export function durableBackend(venue: Venue): DurableBackend {
  const carryOut = orderBook(venue);
  const senderOf = senderNames();
  return {
    loads: true,
    ask(request, caller) {
      const order = orderOf(request, caller ? senderOf(caller, request.client) : request.client);
      return order
        ? carryOut(new Ask(request.actorid, request.asktype, request.payload, caller), order)
        : unknownOperation();
    },
    refuse({ actorid, extra }) {
      try {
        inputOf(extra);
        return venue.unknown(actorid);
      } catch (error) {
        return notSerializable(error)[1];
      }
    },
    // A host that closes does not end its clients' subscriptions: the next host takes them over.
    subscribe: (actorid, topic, sink, extra) =>
      drain(venue.openWith(actorid, inputOf(extra)).topics, topic, {
        publish: (...args) => sink.publish(...args),
        end: (error) => void (venue.closed || sink.end(error)),
      }),
    report: (error, actorid) => venue.report(error, actorid, "bridge"),
  };
}
