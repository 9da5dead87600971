import { Ask } from "../../actor/ask.ts";
import type { Cell } from "../../system/cell.ts";
import { decode } from "../../values/decode.ts";
import { type Hooks, observedAsk } from "../../system/observer.ts";
import { type ActorResult, notSerializable } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import type { Activation, Run } from "./activation.ts";
import type { AskId } from "../parts/reply_log.ts";
import type { Command } from "../command.ts";
import type { Chore, Ticket } from "../parts/jobs/job.ts";

/** Where an actor's asks run. `activation` may change while one waits in the mailbox. */
export interface Stage {
  readonly cell: Cell;
  readonly hooks: Hooks | undefined;
  readonly activation: Activation | undefined;
  /** Takes an ask through the middleware to the cell. */
  send(ask: Ask): Promise<ActorResult>;
}

function callerTicket({ ledger }: Activation, id: AskId | undefined): Ticket | undefined {
  return id && {
    started: () => ledger.note(id, null),
    finished: (result, changed) => changed && ledger.note(id, result),
  };
}

function run(
  stage: Stage,
  ask: Ask,
  ticketIn: (activation: Activation) => Ticket | undefined,
): Promise<ActorResult> {
  let started: Run | undefined;
  const begin = (handled?: Ask) =>
    started = stage.activation?.begin(ticketIn(stage.activation), handled);
  const { onStart } = ask;
  ask.onStart = (handled) => {
    onStart?.(handled);
    // Middleware may try again, and by then there may be a new instance.
    if (started?.activation !== stage.activation) begin(handled);
  };
  return stage.send(ask).then((result) => {
    if (!started && !ask.abandoned) begin();
    return started?.activation.end(started, result) ?? result;
  });
}

/** Runs a scheduled ask or a queued message. */
export function runChore(stage: Stage, activation: Activation, chore: Chore): Promise<ActorResult> {
  const ask = new Ask(
    stage.cell.id,
    chore.asktype,
    decode(chore.payload),
    decode(chore.caller ?? null) as Caller ?? undefined,
  );
  // If it has not started when the instance ends, the next one finds it in the store.
  const forget = activation.instance.onStop(() => ask.abandon());
  const { perform } = chore;
  if (perform) ask.perform = () => perform(activation.instance, ask);
  else ask.from = ask.actorid;
  return observedAsk(stage.hooks, ask, () => run(stage, ask, () => chore)).finally(forget);
}

/** Carries out a caller's command, other than `destroy`, on an actor that is awake. */
export function runOrder(
  stage: Stage,
  activation: Activation,
  ask: Ask,
  { operation, id }: Command,
): Promise<ActorResult> {
  const { ledger, queue } = activation;
  const earlier = id && ledger.lookUp(id);
  // Through the journal, since the record may not be committed yet.
  if (earlier) return activation.end(activation.begin(undefined), earlier);
  if (operation === "ask") return run(stage, ask, (current) => callerTicket(current, id));

  if (operation === "wake") return activation.end(activation.begin(undefined), [null, null]);

  const { length } = activation.journal;
  let result: ActorResult;
  try {
    result = operation === "send" ? queue.send(ask.asktype, ask.payload, ask.caller) : [
      operation === "failed"
        ? queue.failed()
        : queue.release(ask.payload as number, operation === "resend"),
      null,
    ];
  } catch (error) {
    result = notSerializable(error);
  }
  const ticket = callerTicket(activation, id);
  const wrote = activation.journal.length > length;
  return activation.end(
    activation.begin(ticket && { ...ticket, finished: (stored) => ticket.finished(stored, wrote) }),
    result,
  );
}
