// What the parts of a durable actor (state, replies, jobs, outbox, connections) and its host know of each other.
import type { ActorError } from "../../base/result.ts";
import type { EncodeHooks } from "../../values/encode.ts";
import type { Entry } from "./journal.ts";
import type { Row } from "./rows.ts";
import type { StoredResult } from "./stored_result.ts";

/** A part owns some kinds of row, and is restored from them by its constructor. */
export interface Part {
  /** When it next has work, in epoch milliseconds. */
  readonly wakeAt?: number | undefined;
  /** For a part whose rows outlive the actor: when it may forget the last of them. */
  readonly expiresAt?: number | undefined;
  /** Whether it has rows that the first release must not pass over. */
  readonly needsLaterFormat?: boolean;
  /** Rows that it writes once for each commit, however often they have changed. */
  takeRows?(): readonly Row[] | undefined;
  /** The last moment at which it can write. `cut` is set if handlers were still at work. */
  close?(cut: boolean): void;
}

/** The actor, as its parts see it. */
export interface PartOwner {
  readonly id: string;
  /** For encoding the actor's values. */
  readonly losses: EncodeHooks;
  /** With telemetry: the span of the code that is running, for the work that it stores. */
  readonly span?: string | undefined;
  /** Told once it is stored that a job has been set aside. */
  setAside?(): void;
  /** Takes what the actor's own code has done. `what` names it, in case it comes too late. */
  change(entry: Entry, what: string): void;
  /** Takes the host's own records. */
  write(entry: Entry): void;
  report(error: unknown, source: string): void;
}

/** One run of a handler that has ended. Middleware can cause several for one ask. */
export type RunRecord = readonly [asktype: string, result: StoredResult];

/** How an ask or a job has ended. */
export interface Outcome {
  /** What came out of the middleware. */
  readonly result: StoredResult;
  readonly error: ActorError | null;
  /** What the last run of a handler ended with, whatever middleware has made of that. */
  readonly handlerError: ActorError | null;
  /** Whether a handler has started, and whether one may have changed something. */
  readonly ran: boolean;
  readonly changed: boolean;
  /** A handler has succeeded with changes, and then middleware has failed. */
  readonly unclear: boolean;
}

/**
 * The stored record of one ask or job, by which it does not run twice. Each method is called in the
 * same synchronous step as what it records, so the two are in one commit.
 */
export interface Receipt {
  /** Names the ask or job among all that the actor will ever get. */
  readonly name: string;
  /** What an earlier host had recorded by `ran`. Those runs are replayed, not repeated. */
  readonly earlier: readonly (RunRecord | null)[] | undefined;
  /** Changes are about to be committed while the handler is still at work. */
  started(): void;
  /** A handler has ended, and middleware is still to come. A `null` is a run that has not ended. */
  ran(runs: readonly (RunRecord | null)[], changed: boolean): void;
  /** With `lazily`, `ran` has already recorded all that a kill must not lose. */
  finished(outcome: Outcome, lazily: boolean): void;
  /** The instance has ended with the handler at work. `suspect` if that may be what crashed it. */
  cut(error: ActorError, changed: boolean, suspect: boolean): void;
}
