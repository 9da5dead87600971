import { Ask } from "../actor/ask.ts";
import { aborted } from "../base/cancellation.ts";
import { breakCycles } from "../actor/deadlock.ts";
import type { Address, Router } from "../actor/instance.ts";
import { type ActorResult, handlerError, toResult } from "../base/result.ts";
import type { AskHandler, AskMiddleware } from "../base/types.ts";

/**
 * Runs an ask through middleware. Each time the innermost `next` is called, the actor gets an ask
 * of its own, so that a second try does not inherit the signal that a crash aborted.
 */
export function runMiddleware(
  ask: Ask,
  middleware: readonly AskMiddleware[],
  system: Router,
  address: () => Pick<Address, "deliver">,
): Promise<ActorResult> {
  const tries = new Set<Ask>();
  ask.system = ask.runner = system;
  ask.blockers = () => tries;
  ask.onAbandon = (reason) => tries.forEach((one) => one.abandon(reason));

  async function deliver(asktype: string, payload: unknown) {
    if (ask.abandoned) return aborted(ask.abandoned.reason);
    const one = new Ask(ask.actorid, asktype, payload, ask.caller);
    one.onStart = ask.onStart;
    one.origin = ask;
    tries.add(one);
    if (ask.from) breakCycles(one);
    const result = await address().deliver(one);
    tries.delete(one);
    return result;
  }

  /** Every layer sees results from the one inside it, never a throw. */
  function layer(depth: number): AskHandler {
    const wrap = middleware[depth];
    if (!wrap) return deliver;
    let handler: AskHandler | undefined;
    return async (asktype, payload) => {
      try {
        const result = await (handler ??= wrap(ask, layer(depth + 1)))(asktype, payload);
        if (typeof result !== "function") return toResult(result);
        throw new TypeError("A function that makes middleware has to be called first.");
      } catch (error) {
        return handlerError(error);
      }
    };
  }
  const reply = layer(0)(ask.asktype, ask.payload);
  ask.finishAfter(reply);
  return reply;
}
