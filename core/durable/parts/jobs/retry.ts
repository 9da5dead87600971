// The one retry policy of schedules, messages and hooks. docs/guides/jobs.md has it as a table.
import { backoffDelays, type BackoffOptions } from "../../../base/backoff.ts";
import { expect, expectAmounts } from "../../../base/options.ts";
import type { ActorError } from "../../../base/result.ts";
import type { Outcome } from "../../commit/part.ts";
import type { Job } from "./job.ts";

/** The longest wait for work that keeps being turned away. */
export const MAX_RETRY_MS = 3_600_000;

/** The handler threw, or the actor crashed. */
const THROWN = /^(HANDLER_ERROR|NOT_SERIALIZABLE|INTERRUPTED)$/;

/** What a handler that has changed nothing may pass on from another actor, and is worth a retry. */
const PASSING =
  /^(UNSUPPORTED_ASK|VALIDATION_ERROR|MAILBOX_FULL|RATE_LIMITED|TIMEOUT|CONFLICT|ACTOR_\w+)$/;

/** How `send` queues. By default the wait after a failure starts at 1 s and doubles, up to 30 s. */
export interface QueueOptions extends BackoffOptions {
  /** How many messages one actor may have, those set aside included. Default 10,000. */
  maxMessages?: number;
  /** After this many failures a message is set aside. Default 5. */
  maxAttempts?: number;
}

export interface RetryPolicy {
  readonly maxMessages: number;
  readonly maxAttempts: number;
  delayAfterFailure(attempts: number): number;
  delayAfterRefusal(refusals: number): number;
}

export function retryPolicy(options: QueueOptions = {}): RetryPolicy {
  const { maxMessages = 10_000, maxAttempts = 5, backoff = "exponential" } = options;
  expectAmounts({ maxMessages });
  expect(maxAttempts >= 1, "maxAttempts", "1 or more", maxAttempts);
  return {
    maxMessages,
    maxAttempts,
    delayAfterFailure: backoffDelays({ ...options, backoff }),
    delayAfterRefusal: backoffDelays({
      backoff: "exponential",
      initialDelayMs: Math.max(options.initialDelayMs ?? 1_000, 1),
      maxDelayMs: MAX_RETRY_MS,
    }),
  };
}

/** Whether a delivery was turned away, or lost, for a reason that may pass by itself. */
export function deliveryMayPass({ errcode }: ActorError): boolean {
  return /^(MAILBOX_FULL|STORAGE_ERROR|DISCONNECTED|(REMOTE_)?TIMEOUT|INTERRUPTED|UNSUPPORTED_ASK|ACTOR_(STOPPED|FAILED))$/
    .test(errcode);
}

export function isOverload({ errcode }: ActorError): boolean {
  return errcode === "RATE_LIMITED" || errcode === "MAILBOX_FULL";
}

/**
 * `retry` counts toward `maxAttempts` and `wait` does not. `missing` waits for other code. `leave`
 * changes nothing, so that the next instance runs the job.
 */
export type Verdict = "done" | "retry" | "wait" | "missing" | "aside" | "leave";

/** What the actor's code says of a job's ask. A class cannot say whether it has the ask. */
export interface HandlerFacts {
  readonly exists: boolean | undefined;
  readonly atomic: boolean;
}

export function verdictOnEnd(job: Job, outcome: Outcome, handler: HandlerFacts): Verdict {
  const { error, ran, changed, unclear } = outcome;
  if (!error) return "done";
  if (unclear) return "aside";
  if (error.errcode === "UNSUPPORTED_ASK" && !changed && !handler.exists) return "missing";
  if (!ran) return isOverload(error) ? "wait" : "retry";
  const thrown = THROWN.test(error.errcode);
  if (job.kind === "message") {
    return thrown || (!changed && PASSING.test(error.errcode)) ? "retry" : "done";
  }
  // A handler that has started runs again only if it is known that nothing has happened.
  if (changed || job.every) return "done";
  if (handler.atomic && (thrown || error.errcode === "CONFLICT")) return "retry";
  return error.errcode === "VALIDATION_ERROR" ? "aside" : "done";
}

/** For a handler that was at work when its instance ended. `suspect` if it may have crashed that. */
export function verdictOnCut(
  job: Job,
  changed: boolean,
  suspect: boolean,
  { atomic }: HandlerFacts,
): Verdict {
  if (!changed && !suspect) return "leave";
  return job.kind === "message" || (atomic && !changed) ? "retry" : "aside";
}
