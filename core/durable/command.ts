import type { AskId } from "./parts/reply_log.ts";

export const OPERATIONS = ["ask", "send", "destroy", "failed", "resend", "discard"] as const;

/** What a durable ref can have done. */
export type Operation = typeof OPERATIONS[number];

/** What goes with an ask to a durable actor. */
export interface Command {
  /** `wake` is the host's own: it resolves once subscribers can see all of the actor's values. */
  readonly operation: Operation | "wake";
  /** Used only if the actor has to be created. */
  readonly input?: unknown;
  /** Set by a caller that may send it again. */
  readonly id?: AskId;
}
