// What becomes of commands and subscriptions while their actor does not exist. Nothing here stores
// anything for one that is refused.
import type { Ask } from "../../actor/ask.ts";
import { aborted } from "../../base/cancellation.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import type { StateModel } from "../../define_actor/state.ts";
import type { Command } from "../command.ts";
import { Access, refuse } from "../parts/access.ts";
import type { Seat } from "../parts/audience.ts";
import type { Delivery } from "../parts/outbox/delivery.ts";
import { NOT_CREATED } from "../parts/outbox/outbox.ts";
import type { ActivationOwner } from "./activation.ts";
import { committed, runOnRecords } from "./commands.ts";
import type { Records } from "./records.ts";
import { type DurableClass, instantiate } from "./restore.ts";
import type { Waiting, WaitingLine } from "./waiting_line.ts";

export type AbsentActor = ActivationOwner & { readonly Class: DurableClass };

/** Whom an actor is created for: a command, a subscription of a caller, or one of the host's own. */
export interface Creator {
  readonly input: unknown;
  readonly caller?: Caller | undefined;
  readonly waiting?: Waiting;
  readonly seat?: Seat;
}

export function notCreated(id: string): ActorError {
  const message = `"${id}" does not exist, and only ref.create() makes an actor of its type.`;
  return failure("ACTOR_NOT_FOUND", message, NOT_CREATED)[1];
}

export function cannotStart(id: string, cause: unknown): ActorError {
  const message = `"${id}" cannot start, and what it has stored is left as it is. ${
    messageOf(cause)
  }`;
  return failure("ACTOR_FAILED", message, cause)[1];
}

/** The actor's own rule, applied to the state that it would begin with. Throws if there is no such state. */
export function initialAccess(actor: AbsentActor, input: unknown): Access {
  const { host, id, type, key, Class } = actor;
  const report = (error: unknown, source: string) => host.report(error, id, source);
  const model = instantiate(Class, input).model as StateModel;
  return new Access({ type, key, report }, model, () => host.committedCell(id));
}

function failed({ host, id }: AbsentActor, cause: unknown): ActorError {
  const error = cannotStart(id, cause);
  host.report(error, id, "durable");
  return error;
}

/** The first new subscription that the actor's rule allows. Those before it are refused. */
export function creatorAmongSeats(actor: AbsentActor): Creator | undefined {
  const { host, id, definition } = actor;
  const cell = host.committedCellInUse(id);
  if (definition?.create) return void cell?.withdraw(notCreated(id));
  for (const seat of cell?.audienceInUse?.seats.values() ?? []) {
    const member = seat.allowed === undefined && cell!.audience.members.get(seat.connection);
    if (!member) continue;
    const { input, caller } = member;
    try {
      if (initialAccess(actor, input).allows(seat)) return { input, caller, seat };
      refuse(cell!, seat);
    } catch (cause) {
      cell!.audience.refuse(seat, failed(actor, cause));
    }
  }
}

/** Whether what is left of an erased actor can answer it. */
function needsNoActor(remains: Records, ask: Ask, { operation }: Command): boolean {
  if (operation === "tell") return !remains.senders.createsActor(ask.payload as Delivery);
  const aside = operation === "resend" ? remains.jobsInUse?.table.aside : undefined;
  if (aside?.get(ask.payload as number)?.orphaned) return false;
  return operation === "failed" || operation === "resend" || operation === "discard";
}

/** `undefined` for a command that is to create or erase the actor. */
function answerOf(
  actor: AbsentActor,
  remains: Records,
  { ask, command }: Waiting,
): ActorResult | Promise<ActorResult> | undefined {
  const { id, definition } = actor;
  const { operation } = command;
  if (operation === "exists") return [false, null];
  if (ask.abandoned) return aborted();
  const earlier = command.id && remains.lookUp(command.id);
  if (earlier) return earlier;
  const judged = definition?.authorize && ask.caller;
  const answerable = needsNoActor(remains, ask, command);
  const leftOver = answerable && !judged && (operation === "tell" || remains.jobsInUse);
  if (definition?.create && operation !== "create" && !leftOver) return [null, notCreated(id)];
  // A router does not say for whom it waits.
  if (definition?.authorize && operation === "wake") return [null, notCreated(id)];
  try {
    const refusal = judged && initialAccess(actor, command.input).refusal(ask, command);
    if (refusal) return [null, refusal];
  } catch (cause) {
    return [null, failed(actor, cause)];
  }
  if (operation === "backup") return [null, null];
  if (operation === "tell" && answerable) {
    return committed(remains, remains.senders.receive(ask.payload as Delivery, undefined));
  }
  if (answerable) return runOnRecords(remains, ask, command);
}

/** Answers the commands that wait, up to the first that is to create or erase the actor, and returns that. */
export function firstToChangeLife(
  actor: AbsentActor,
  remains: Records,
  line: WaitingLine,
): Waiting | undefined {
  for (let next; (next = line.first);) {
    const answer = answerOf(actor, remains, next);
    if (!answer) return Object.assign(next, { allowed: true });
    line.answer(next, () => answer);
  }
}
