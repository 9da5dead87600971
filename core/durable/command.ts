import { isRefusal, refusedAgain } from "../base/refusals.ts";
import type { ActorError, ActorResult } from "../base/result.ts";

export const OPERATIONS = [
  "ask",
  "send",
  "destroy",
  "failed",
  "resend",
  "discard",
  "backup",
] as const;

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
}

/** What goes with an ask to a durable actor. */
export interface Command {
  /** `wake` is the host's own: it resolves once subscribers can see all of the actor's values. */
  readonly operation: Operation | "wake";
  /** Used only if the actor has to be created. */
  readonly input?: unknown;
  /** Set by a caller that may send it again. */
  readonly id?: AskId;
  /** Set if it may neither wait for a lost link nor be sent again. */
  readonly volatile?: boolean | undefined;
}

/** The answer to a command that is turned away before the actor's records could be looked at. */
export function refusalOf({ id }: Command, error: ActorError): ActorResult {
  return [null, id?.ageMs && isRefusal(error) ? refusedAgain(error) : error];
}
