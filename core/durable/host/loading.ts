import type { Ask } from "../../actor/ask.ts";
import type { ActorError } from "../../base/result.ts";
import { lossesIn } from "../commit/losses.ts";
import type { StoredActor } from "../commit/store.ts";
import { storeResult } from "../commit/stored_result.ts";
import type { AbsentActor, Creator } from "./absence.ts";
import { Activation } from "./activation.ts";
import { hookAsk, runLifeHook } from "./life_hooks.ts";
import { restore } from "./restore.ts";
import type { WaitingLine } from "./waiting_line.ts";

/**
 * Makes an instance from an actor's rows or, for a `creator`, makes the actor. It is `undefined` if
 * `onCreate` fails, which the creator is told. Throws if the actor cannot start.
 */
export async function activate(
  actor: AbsentActor & { hook: Ask | undefined },
  stored: StoredActor,
  line: WaitingLine,
  creator?: Creator,
): Promise<Activation | undefined> {
  const { host, id, Class, definition } = actor;
  const restored = restore(Class, stored.rows, creator?.input, lossesIn(host, id));
  const activation = new Activation(actor, stored, restored);
  const { ask, command } = creator?.waiting ?? {};
  const loading = activation.data?.load();
  if (loading) await loading;
  function begin() {
    activation.begin();
    activation.data?.begin();
    if (command?.operation !== "create") return;
    activation.createdFor = ask;
    if (command.id) activation.replies.note(command.id, storeResult([undefined, null]));
  }
  try {
    if (!creator || !definition?.onCreate) return (begin(), activation);
  } catch (error) {
    activation.data?.close();
    throw error;
  }
  actor.hook = hookAsk(id, "onCreate", creator.caller, command?.id);
  const error = await runLifeHook(host, activation, actor.hook, begin);
  if (!error) return activation;
  turnAway(actor, line, creator, error);
}

function turnAway(
  { host, id }: AbsentActor,
  line: WaitingLine,
  { waiting, seat }: Creator,
  error: ActorError,
): void {
  if (waiting) return line.answer(waiting, () => [null, error]);
  if (host.stopped || !host.find(id)) return;
  if (error.errcode === "HANDLER_ERROR") host.report(error.errdata, id, "onCreate");
  const cell = host.committedCell(id);
  if (seat) cell.audience.refuse(seat, error);
  else cell.withdraw(error);
}
