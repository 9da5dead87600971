import { isRefusal, refusedAgain } from "../base/refusals.ts";
import { type ActorError, type ActorResult, failure } from "../base/result.ts";
import type { AccessAction } from "../base/types.ts";

export const OPERATIONS = [
  "ask",
  "send",
  "destroy",
  "failed",
  "resend",
  "discard",
  "backup",
  "create",
  "exists",
] as const;

/**
 * What only hosts ask of each other. `wake` resolves once subscribers can see all of the actor's
 * values, `tell` delivers from another actor's outbox, and `probe` looks for a deadlock. `inspect` and
 * `transfer` are an operator's, and are never a caller's.
 */
export const HOST_OPERATIONS = ["wake", "tell", "probe", "inspect", "transfer"] as const;

/** What a durable ref can have done. */
export type Operation = typeof OPERATIONS[number];

/** How a caller that may send an ask again names it. */
export interface AskId {
  /** Who made it. It must be one that no other caller can claim to be. */
  readonly sender: string;
  /** The sender's number for it. */
  readonly number: number;
  /** The sender has the replies to all its asks with a lower number, or has given up on them. */
  readonly confirmed: number;
  /** How long ago it was first sent; 0 if this is the first time. */
  readonly ageMs: number;
  /**
   * Set if the sender keeps a queue, and so has a mark and no place in the reply log: the number of
   * the ask that has to run first, or 0.
   */
  readonly after?: number;
}

/**
 * What an error tells a sender that keeps a queue. `final`: the actor's records were looked at, and this
 * is the outcome. `done`: it is dealt with, and there is no failure to tell of. `early`: it has not run,
 * as the ask before it has not. `undecided`: an access rule has failed.
 */
export type Fate = "final" | "done" | "early" | "undecided";

export function fateOf(error: ActorError): Fate | undefined {
  return (error as { fate?: Fate }).fate;
}

/** A fate that the error has already stays. */
export function withFate(error: ActorError, fate: Fate | undefined): ActorError {
  return fate && !fateOf(error) ? { ...error, fate } as ActorError : error;
}

/** Whether, with no fate, it is a state of the host or the link that a later try may not meet. */
export function mayPass({ errcode }: ActorError): boolean {
  return /^(ACTOR_(STOPPED|FAILED)|DISCONNECTED|INTERRUPTED|MAILBOX_FULL|PROTOCOL_MISMATCH|RATE_LIMITED|REMOTE_TIMEOUT|STORAGE_ERROR|UNAUTHENTICATED)$/
    .test(errcode);
}

/** What goes with an ask to a durable actor. */
export interface Command {
  readonly operation: Operation | typeof HOST_OPERATIONS[number] | "request";
  /** Used only if the actor has to be created. */
  readonly input?: unknown;
  /** Set by a caller that may send it again. */
  readonly id?: AskId;
  /** Set if it may neither wait for a lost link nor be sent again. */
  readonly volatile?: boolean | undefined;
  /** The id of the caller's connection to the actor, if it has one. */
  readonly connection?: string | undefined;
  /** On a cluster, for an actor's ask: the name by which a search for deadlocks knows it. */
  readonly trace?: string;
  /** With telemetry: the span that has caused it. */
  readonly span?: string | undefined;
}

/** How an operation is put to an access rule. `name` is that of its ask, if it has one. */
export function accessOf(operation: string, name: string): { action: AccessAction; name: string } {
  if (operation === "ask" || operation === "send" || operation === "request") {
    return { action: operation, name };
  }
  const action = operation === "create"
    ? operation
    : operation === "exists"
    ? "subscribe"
    : "destroy";
  return { action, name: operation };
}

export function forbidden(actorid: string, action: string, name: string): ActorError {
  const what = action === "destroy" || action === "create"
    ? `use "${name}" on`
    : `${action} "${name}" of`;
  return failure("FORBIDDEN", `This caller may not ${what} "${actorid}".`)[1];
}

/** The answer to a command that is turned away before the actor's records could be looked at. */
export function refusalOf({ id }: Command, error: ActorError): ActorResult {
  // A sender that keeps a queue knows by itself what it has sent before.
  const resent = id?.ageMs && id.after === undefined;
  return [null, resent && isRefusal(error) ? refusedAgain(error) : error];
}

/** The payload of a `create`, if it has one, is the input. */
export function withInput(command: Command, payload: unknown): Command {
  const given = command.operation === "create" && payload !== undefined;
  return given ? { ...command, input: payload } : command;
}
