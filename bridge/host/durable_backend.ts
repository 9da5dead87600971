import { Ask } from "../../core/actor/ask.ts";
import { spanIn } from "../../core/actor/tracer.ts";
import { decode } from "../../core/values/decode.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import { type Command, type Operation, OPERATIONS, withInput } from "../../core/durable/command.ts";
import { observedAsk } from "../../core/system/observer.ts";
import { type ActorResult, failure, notSerializable } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import { isQueueId } from "../protocol.ts";
import { type Backend, drain, type Request, type Running } from "./backend.ts";

/** Throws if it is malformed, which `refuse` has ruled out by the time that it is used. */
export function inputOf(extra: Json | undefined): unknown {
  return isPlainObject(extra) && "input" in extra ? decode(extra.input as Json) : undefined;
}

/** `undefined` for an operation that a later release may have added. */
export function commandOf(
  { id, payload, extra }: Request,
  sender: string,
  connection?: string,
): Command | undefined {
  const { op = "ask", confirmed, age, volatile } = isPlainObject(extra)
    ? extra
    : {} as Record<string, unknown>;
  if (!OPERATIONS.includes(op as Operation) || !Number.isSafeInteger(id)) return;
  const amount = (value: unknown) => typeof value === "number" ? value : 0;
  const [operation, input, span] = [op as Operation, inputOf(extra), spanIn(extra)];
  // A volatile one is never sent again, so there is no need to know it again.
  return withInput(
    volatile ? { operation, input, connection, span, volatile: true } : {
      operation,
      input,
      connection,
      span,
      id: {
        sender,
        number: id,
        confirmed: Math.min(amount(confirmed), id),
        ageMs: amount(age),
      },
    },
    payload,
  );
}

/** What an ask from a client's queue has under `mark`, in place of `confirmed` and `age`. */
export interface MarkFields {
  /** The queue's id, which outlasts the client's. */
  readonly queue: string;
  readonly number: number;
  readonly after: number;
  readonly confirmed: number;
  readonly age: number;
}

export function markOf(extra: Json | undefined): Partial<MarkFields> | undefined {
  return isPlainObject(extra) && extra.mark ? extra.mark as Partial<MarkFields> : undefined;
}

/** `undefined` if the fields are malformed. */
function queuedCommand(command: Command, mark: Partial<MarkFields>, caller: Caller) {
  const { queue, number = 0, after = 0, confirmed = 0, age = 0 } = mark;
  const valid = command.operation === "ask" && isQueueId(queue) &&
    [number, after, confirmed, age].every((field) => Number.isSafeInteger(field) && field >= 0) &&
    after < number && confirmed > 0 && confirmed <= number;
  if (!valid) return;
  const id = { sender: senderName(caller, queue), number, after, confirmed, ageMs: age };
  return { ...command, id };
}

/** A client picks its own ids, so those alone would let one caller claim another's replies. */
export function senderName(caller: Caller, id: string): string {
  return `${caller.type} ${JSON.stringify(caller.id)} ${id}`;
}

/** A backend whose asks can say who makes them. */
export interface DurableBackend extends Backend {
  ask(request: Request, caller?: Caller, connection?: string): ActorResult | Running;
}

export function unknownOperation(): ActorResult {
  return failure("UNSUPPORTED_ASK", "The host does not know this operation.");
}

/**
 * Returns a function that carries out commands. One outlasts its session, and a resend of it joins it.
 * A caller that `resends` hears no error from a host that has stopped: the next host can tell more.
 */
export function commandRunner(
  host: DurableHost,
): (ask: Ask, command: Command, resends: boolean) => Running {
  const running = new Map<string | undefined, Running>();
  return (ask, command, resends) => {
    const key = command.id && `${command.id.number} ${command.id.sender}`;
    const earlier = running.get(key);
    if (earlier) return earlier;
    const reply = observedAsk(host.hooks, ask, () => host.execute(ask, command)).then((result) => {
      running.delete(key);
      if (ask.abandoned) host.unheard(ask, result);
      return resends && result[1] && host.stopped ? new Promise<never>(() => {}) : result;
    });
    const started: Running = { reply, abandon: (left) => left || ask.abandon() };
    if (key) running.set(key, started);
    return started;
  };
}

/** Each connection's name is made once, as it is a key in several maps. */
function senderNames(): (caller: Caller, client: string) => string {
  const known = new WeakMap<Caller, { client: string; sender: string }>();
  return (caller, client) => {
    let last = known.get(caller);
    if (last?.client !== client) {
      last = { client, sender: senderName(caller, client) };
      known.set(caller, last);
    }
    return last.sender;
  };
}

/** Serves a host's durable actors. A `trusted` peer may name an ask's caller and connection. */
export function durableBackend(host: DurableHost, trusted = false): DurableBackend {
  const execute = commandRunner(host);
  const senderOf = senderNames();
  return {
    loads: true,
    owner: host,
    ask(request, caller, connection) {
      if (trusted && isPlainObject(request.extra) && request.extra.caller) {
        caller = Object.freeze(decode(request.extra.caller as Json) as Caller);
        connection = request.extra.connection as string | undefined;
      }
      let command = commandOf(
        request,
        caller && !trusted ? senderOf(caller, request.client) : request.client,
        connection,
      );
      if (!command) return unknownOperation();
      const mark = markOf(request.extra);
      if (mark) command = caller && queuedCommand(command, mark, caller);
      if (!command) return failure("BAD_REQUEST", "The ask's place in its queue is malformed.");
      const ask = new Ask(request.actorid, request.asktype, request.payload, caller);
      // Only a client with a socket confirms replies.
      return execute(ask, command, !!command.id?.confirmed);
    },
    refuse({ actorid, extra }) {
      try {
        inputOf(extra);
        return host.unknown(actorid);
      } catch (error) {
        return notSerializable(error)[1];
      }
    },
    async load(actorid, extra) {
      const [, error] = await host.execute(new Ask(actorid, "wake"), {
        operation: "wake",
        input: inputOf(extra),
      });
      return host.closed ? new Promise(() => {}) : error ?? undefined;
    },
    // A host that closes does not end its clients' subscriptions: the next host takes them over.
    subscribe: (actorid, topic, sink, extra) =>
      drain(host.openWith(actorid, inputOf(extra)).topics, topic, {
        publish: (...args) => sink.publish(...args),
        withdrawn: (error) => sink.withdrawn?.(error),
        end: (error) => void (host.closed || sink.end(error)),
      }),
    report: (error, actorid) => host.report(error, actorid, "bridge"),
  };
}
