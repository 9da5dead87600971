import type { Ask } from "../../actor/ask.ts";
import { type ActorResult, failure, notSerializable } from "../../base/result.ts";
import type { Command } from "../command.ts";
import { exists } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { loadResult, storageError, storeResult } from "../commit/stored_result.ts";
import type { Delivery } from "../parts/outbox/delivery.ts";
import type { Activation } from "./activation.ts";
import { runInOrder } from "./in_order.ts";
import type { Records } from "./records.ts";
import { readBackup } from "./restore.ts";
import type { HostServices } from "./services.ts";
import { type LoadedActor, Turn, type Work } from "./turn.ts";

/** A `request` brings the code that carries it out, so that a host in a page does not hold that. */
export interface ServedCommand extends Command {
  readonly operation: "request";
  serve(actor: LoadedActor, ask: Ask): Promise<ActorResult>;
}

/** `resend` or `discard`. */
function release({ jobs, outbox }: Records, id: number, again: boolean): ActorResult {
  const { to, ask, payload, input, span } = jobs.table.aside.get(id) ?? {};
  if (!again || !to) return [jobs.inbox.release(id, again), null];
  jobs.inbox.release(id, false);
  outbox.add(to, { ask: ask!, payload: JSON.stringify(payload), input, span });
  return [true, null];
}

function operate(records: Records, ask: Ask, { operation, span }: Command): ActorResult {
  const inbox = () => records.jobs.inbox;
  if (operation === "tell") return records.senders.receive(ask.payload as Delivery, inbox);
  if (operation === "send") return inbox().send(ask.asktype, ask.payload, ask.caller, span);
  if (operation === "failed") return [inbox().failed(), null];
  return release(records, ask.payload as number, operation === "resend");
}

/** The result, once all that it may depend on is committed. */
export async function committed({ journal }: Records, result: ActorResult): Promise<ActorResult> {
  const error = await journal.committed();
  return error ? [null, error] : result;
}

/** Carries out a command that concerns an actor's messages, and runs none of its code. */
export function runOnRecords(
  records: Records,
  ask: Ask,
  command: Command,
): Promise<ActorResult> {
  const { id } = command;
  const { journal, replies } = records;
  const { length } = journal;
  let result: ActorResult;
  try {
    result = operate(records, ask, command);
  } catch (error) {
    result = notSerializable(error);
  }
  const stored = storeResult(result);
  if (id && journal.length > length) replies.note(id, stored);
  return committed(records, loadResult(stored));
}

/** Carries out a caller's command, other than `destroy`, on an actor that is awake. */
export function runCommand(
  actor: LoadedActor,
  activation: Activation,
  ask: Ask,
  command: Command,
): Promise<ActorResult> {
  const { id } = command;
  return id?.after === undefined
    ? carryOut(actor, activation, ask, command)
    : runInOrder(activation, ask, id, (order) => carryOut(actor, activation, ask, command, order));
}

function carryOut(
  actor: LoadedActor,
  activation: Activation,
  ask: Ask,
  command: Command,
  order?: Pick<Work, "receiptIn" | "refusalIn">,
): Promise<ActorResult> {
  const { operation, id, connection } = command;
  const { replies, journal, access } = activation;
  const earlier = id && activation.lookUp(id);
  if (earlier) return committed(activation, earlier);
  if (operation === "exists") return committed(activation, [true, null]);
  if (operation === "create" && activation.createdFor === ask) {
    return committed(activation, [undefined, null]);
  }
  // One that has a record has run, and only middleware is still to answer for it.
  const judged = access && ask.caller &&
    !(id && (order ? activation.marks.recordOf(id) : replies.has(id)));
  const refusal = judged && access.refusal(ask, command);
  if (refusal) return committed(activation, [null, refusal]);
  if (operation === "ask") {
    const changes = access?.changes;
    return new Turn(actor, activation, ask, {
      connection,
      receiptIn: order?.receiptIn ?? (({ replies }) => id && replies.receiptFor(id)),
      refusalIn: judged
        ? (now) =>
          order?.refusalIn?.(now) ??
            (now.access === access && access.changes === changes
              ? undefined
              : now.access?.refusal(ask, command))
        : order?.refusalIn,
    }).start();
  }
  if (operation === "request") return (command as ServedCommand).serve(actor, ask);
  if (operation === "wake") return committed(activation, [null, null]);
  if (operation === "backup") return journal.committed().then(() => backupOf(actor.host, ask));
  if (operation !== "create") return runOnRecords(activation, ask, command);
  return committed(activation, failure("ALREADY_EXISTS", `"${ask.actorid}" exists already.`));
}

export async function readActor({ committer }: HostServices, id: string): Promise<StoredActor> {
  await committer.claim();
  return await committer.store.read(id);
}

/** Straight from the store, so that it also works for an actor that cannot start. */
async function fromStore(
  host: HostServices,
  id: string,
  answer: (rows: Map<string, string>) => unknown,
): Promise<ActorResult> {
  try {
    return [answer((await readActor(host, id)).rows), null];
  } catch (error) {
    return [null, storageError(error)];
  }
}

export function backupOf(host: HostServices, ask: Ask): Promise<ActorResult> {
  return fromStore(host, ask.actorid, readBackup);
}

export function existsInStore(host: HostServices, id: string): Promise<ActorResult> {
  return fromStore(host, id, exists);
}
