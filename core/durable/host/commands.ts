import type { Ask } from "../../actor/ask.ts";
import { type ActorResult, notSerializable } from "../../base/result.ts";
import type { Command } from "../command.ts";
import { loadResult, storageError, storeResult } from "../commit/stored_result.ts";
import type { Activation } from "./activation.ts";
import { readBackup } from "./restore.ts";
import type { HostServices } from "./services.ts";
import { type LoadedActor, Turn } from "./turn.ts";

function operate({ jobs }: Activation, ask: Ask, operation: Command["operation"]): ActorResult {
  const { inbox } = jobs;
  if (operation === "send") return inbox.send(ask.asktype, ask.payload, ask.caller);
  if (operation === "failed") return [inbox.failed(), null];
  return [inbox.release(ask.payload as number, operation === "resend"), null];
}

/** The result, once all that it may depend on is committed. */
async function committed({ journal }: Activation, result: ActorResult): Promise<ActorResult> {
  const error = await journal.committed();
  return error ? [null, error] : result;
}

/** Carries out a caller's command, other than `destroy`, on an actor that is awake. */
export function runCommand(
  actor: LoadedActor,
  activation: Activation,
  ask: Ask,
  { operation, id }: Command,
): Promise<ActorResult> {
  const { replies, journal } = activation;
  const earlier = id && replies.lookUp(id);
  if (earlier) return committed(activation, earlier);
  if (operation === "ask") {
    const work = { receiptIn: ({ replies }: Activation) => id && replies.receiptFor(id) };
    return new Turn(actor, activation, ask, work).start();
  }
  if (operation === "wake") return committed(activation, [null, null]);
  if (operation === "backup") return journal.committed().then(() => backupOf(actor.host, ask));

  const { length } = journal;
  let result: ActorResult;
  try {
    result = operate(activation, ask, operation);
  } catch (error) {
    result = notSerializable(error);
  }
  const stored = storeResult(result);
  if (id && journal.length > length) replies.note(id, stored);
  return committed(activation, loadResult(stored));
}

/** Straight from the store, so that it also works for an actor that cannot start. */
export async function backupOf({ committer }: HostServices, ask: Ask): Promise<ActorResult> {
  try {
    await committer.claim();
    return [readBackup((await committer.store.read(ask.actorid)).rows), null];
  } catch (error) {
    return [null, storageError(error)];
  }
}
