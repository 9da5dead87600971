import type { Actor } from "../actor/actor.ts";
import { backoffDelays, type BackoffOptions } from "../base/backoff.ts";
import { expectAmounts, expectFunction } from "../base/options.ts";

/**
 * How to restart an actor that crashes. By default there is no backoff; with one, the delay starts
 * at 1 s and is at most 30 s.
 */
export interface SupervisionConfig extends BackoffOptions {
  /** Makes the next instance. */
  factory: () => Actor<unknown, unknown>;
  /** Restarts allowed within `windowMs`. Default 3. */
  maxRestarts?: number;
  /** The sliding window in which restarts are counted. Default 60,000. */
  windowMs?: number;
  /** Called just before each restart; `attempt` counts from 1 within the window. */
  onRestart?: (attempt: number, reason: unknown) => void;
  /** Called when the actor has crashed once too often. */
  onPermanentFailure?: (reason: unknown, actorid: string) => void;
}

/** One actor's restart budget. */
export interface Supervisor {
  readonly config: SupervisionConfig;
  /** Counts a crash. Returns the number of the restart that it earns, or 0 past the budget. */
  nextAttempt(): number;
  delayBefore(attempt: number): number;
}

export function supervise(config: SupervisionConfig): Supervisor {
  const { factory, maxRestarts = 3, windowMs = 60_000 } = config;
  expectFunction(factory, "factory");
  expectAmounts({ maxRestarts, windowMs });
  const crashes: number[] = [];
  return {
    config,
    delayBefore: backoffDelays(config),
    nextAttempt() {
      const now = Date.now();
      while (now - crashes[0]! >= windowMs) crashes.shift();
      return crashes.length < maxRestarts ? crashes.push(now) : 0;
    },
  };
}
