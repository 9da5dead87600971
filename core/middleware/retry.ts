import { backoffDelays, type BackoffOptions } from "../base/backoff.ts";
import { cancellable } from "../base/cancellation.ts";
import { expectAmounts, expectNames } from "../base/options.ts";
import type { AskMiddleware } from "../base/types.ts";
import { expectCalled, type Scope, scoped } from "./scope.ts";

/** Options of `retry`. By default the wait starts at 100 ms and doubles, up to 30 s. */
export interface RetryOptions extends Scope, BackoffOptions {
  /** The error codes that are safe to try again. There is no default. */
  codes: readonly string[];
  /** How many times to try again after the first. Default 3. */
  retries?: number;
}

/** Runs an ask again when it fails with one of the chosen codes, until its caller gives up. */
export function retry(options: RetryOptions): AskMiddleware {
  expectCalled(options);
  expectNames(options?.codes, "codes");
  const { codes, retries = 3, backoff = "exponential", initialDelayMs = 100 } = options;
  const delayBefore = backoffDelays({ ...options, backoff, initialDelayMs });
  expectAmounts({ retries });
  return scoped(options, async (_, next, ctx) => {
    for (let attempt = 1;; attempt++) {
      const result = await next();
      if (!result[1] || attempt > retries || !codes.includes(result[1].errcode)) return result;
      await cancellable({ signal: ctx.signal, timeoutMs: delayBefore(attempt) }, () => {});
      if (ctx.signal.aborted) return result;
    }
  });
}
