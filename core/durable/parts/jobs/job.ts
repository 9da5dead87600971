import type { Json } from "../../../values/json.ts";
import type { Instance } from "../../../actor/instance.ts";
import type { AskContext } from "../../../base/types.ts";
import type { Row } from "../../commit/rows.ts";
import type { StoredResult } from "../../commit/stored_result.ts";

/** What has to be stored along with an ask's changes, so that it does not run twice. */
export interface Ticket {
  /** Set if a handler that was cut short has failed, even though it changed nothing. */
  readonly needsCompletion?: boolean;
  /** Some of the ask's changes are about to be committed without its end. */
  started(): void;
  finished(result: StoredResult, changed: boolean): void;
}

/** An ask that the actor owes itself. */
export interface Chore extends Ticket {
  readonly asktype: string;
  readonly payload: Json;
  readonly caller?: Json | undefined;
  /** Set for one that calls a hook, not `ask`. */
  perform?(instance: Instance, ctx: AskContext): unknown;
}

/** A stored source of chores: the schedule, or the queue. */
export interface Chores {
  /** When the first is due, running or not. */
  readonly wakeAt: number | undefined;
  /** When the first that is not running is due. */
  readonly nextAt: number | undefined;
  /** Those that are due, which count as running from here on. */
  take(now: number): Chore[];
}

/** What a source of chores needs of its actor. */
export interface ChoreHost {
  /** `byActor` is for a change that a handler made, as opposed to bookkeeping. */
  write(row: Row, byActor?: boolean): void;
  report(error: unknown, source: string): void;
}
