import { Ask } from "../../actor/ask.ts";
import { type ActorError, handlerError } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import { Transaction } from "../../define_actor/atomic/transaction.ts";
import { Context, Failure } from "../../define_actor/context.ts";
import type { StateModel } from "../../define_actor/state.ts";
import type { ActorContext } from "../../define_actor/types.ts";
import type { AskId } from "../command.ts";
import type { Activation } from "./activation.ts";
import { digest } from "./digest.ts";
import { hostClosed } from "./durable_host.ts";
import type { HostServices } from "./services.ts";

/** The instance has no address yet, so its events wait. */
class HookContext extends Context {
  readonly events: [topic: string, payload: unknown][] = [];

  override get publish(): ActorContext["publish"] {
    return (topic: string, payload?: unknown) => void this.events.push([topic, payload]);
  }
}

/** Stands for `onCreate` or `onErase`, which runs for this caller's command. */
export function hookAsk(actorid: string, name: string, caller?: Caller, id?: AskId): Ask {
  const ask = new Ask(actorid, name, undefined, caller);
  if (id) ask.key = digest(JSON.stringify([actorid, name, id.number, id.sender]));
  return ask;
}

/**
 * Runs `onCreate` or `onErase` as a transaction, on an instance that has not been started. If it
 * succeeds, `then` is called in the step in which its changes are made, so they share a commit.
 */
export async function runLifeHook(
  host: HostServices,
  activation: Activation,
  ask: Ask,
  then: () => void,
): Promise<ActorError | undefined> {
  const { instance, journal, state } = activation;
  const model = instance.model as StateModel;
  const { definition } = model.blueprint;
  const outer = new HookContext(model, ask);
  const c = new Transaction(outer);
  let forget: (() => void) | undefined;
  const closed = new Promise((resolve) =>
    forget = host.onStop(() => resolve(new Failure(hostClosed())))
  );
  ask.runner = instance;
  instance.turn = ask;
  try {
    const value = await Promise.race([definition[ask.asktype as "onCreate"]!(c), closed]);
    if (value instanceof Failure) throw value;
    c.commit(undefined, true);
    then();
    for (const event of outer.events) state.event(...event);
  } catch (thrown) {
    const error = thrown instanceof Failure ? thrown["~error"] : handlerError(thrown)[1];
    c.abort();
    journal.fail(error);
    instance.stop();
    activation.data?.close();
    return error;
  } finally {
    forget?.();
    ask.finish();
    instance.turn = undefined;
  }
}
