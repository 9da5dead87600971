import { Ask } from "../../actor/ask.ts";
import { aborted } from "../../base/cancellation.ts";
import { type ActorResult, failure, handlerError } from "../../base/result.ts";
import type { StateModel } from "../../define_actor/state.ts";
import type { Command } from "../command.ts";
import { committed } from "../host/commands.ts";
import { hostClosed } from "../host/durable_host.ts";
import type { RawCall, RawCommand } from "./call.ts";
import { Exchange } from "./exchange.ts";
import { lacksHandler } from "./handlers.ts";
import { answerRequest } from "./request.ts";
import { acceptSocket } from "./socket.ts";
import type { LoadedActor } from "../host/turn.ts";

/** The name under which a call passes the mailbox: as a concurrent ask does, it waits for `init` alone. */
const BESIDE_THE_TURN = "\0raw";

function start(actor: LoadedActor, ask: Ask, call: RawCall): ActorResult | Promise<ActorResult> {
  const { host } = actor;
  const activation = actor.activation!;
  if (call.signal.aborted) return aborted();
  if (call.client && host.closed) return [null, hostClosed()];
  if (activation.erasing) return failure("ACTOR_STOPPED", `"${ask.actorid}" has erased itself.`);
  const exchange = new Exchange(actor, ask, call);
  try {
    // Again, since `init` may have changed the state.
    const refusal = exchange.refusal();
    if (refusal) return (exchange.stop(), committed(activation, [null, refusal]));
    return call.client
      ? acceptSocket(exchange, call.client, host.closing)
      : answerRequest(exchange, call, host.pendingTimeoutMs);
  } catch (thrown) {
    const result = handlerError(thrown);
    exchange.report(thrown);
    exchange.cut(result[1]);
    return result;
  }
}

/** The command that takes a call to `onRequest` or `onWebSocket`. Its ask is named by the path. */
export function rawCommand(call: RawCall): RawCommand {
  function serve(this: Command, actor: LoadedActor, ask: Ask): Promise<ActorResult> {
    const blueprint = (actor.activation!.instance.model as StateModel | undefined)?.blueprint;
    // During a deployment, a router may have newer code than the actor's host.
    const missing = lacksHandler(blueprint?.definition, ask.actorid, !!call.client);
    if (missing) return Promise.resolve([null, missing]);
    const pass = new Ask(ask.actorid, BESIDE_THE_TURN);
    blueprint!.concurrent.add(BESIDE_THE_TURN);
    return new Promise((resolve) => {
      const begin = () => start(actor, ask, call);
      pass.perform = () => {
        resolve(actor.host.tracer?.within(this.span, begin) ?? begin());
        return [undefined, null];
      };
      actor.cell.deliver(pass).then(resolve);
    });
  }
  return { operation: "request", call, serve };
}
