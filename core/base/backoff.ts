import { expect, expectAmounts } from "./options.ts";

/** How long to wait between attempts. */
export interface BackoffOptions {
  /** No wait, the same wait each time, or one that doubles. */
  backoff?: "none" | "fixed" | "exponential";
  /** The wait for `"fixed"`, and the first one for `"exponential"`. */
  initialDelayMs?: number;
  /** The longest wait. */
  maxDelayMs?: number;
}

/** Checks the options, and returns the wait before each attempt, counted from 1. */
export function backoffDelays(
  { backoff = "none", initialDelayMs = 1_000, maxDelayMs = 30_000 }: BackoffOptions,
): (attempt: number) => number {
  expect(
    /^(none|fixed|exponential)$/.test(backoff),
    "backoff",
    "none, fixed or exponential",
    backoff,
  );
  expectAmounts({ initialDelayMs, maxDelayMs });
  return (attempt) =>
    backoff === "none"
      ? 0
      : Math.min(initialDelayMs * (backoff === "fixed" ? 1 : 2 ** (attempt - 1)) || 0, maxDelayMs);
}
