import type { Ask } from "../actor/ask.ts";
import { isRefusal } from "../base/refusals.ts";
import type { ActorResult } from "../base/result.ts";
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
    const ask = ctx as Ask;
    const { onStart } = ask;
    let started = false;
    let last: ActorResult | undefined;
    ask.onStart = (handled) => (started = true, onStart?.(handled));
    for (let attempt = 1;; attempt++) {
      started = false;
      let result = await next();
      const code = result[1]?.errcode;
      // A try that was turned away must not hide that an earlier one ran.
      if (started) last = result;
      else if (last && result[1] && isRefusal(result[1])) result = last;
      if (!code || attempt > retries || !codes.includes(code)) return result;
      await cancellable({ signal: ctx.signal, timeoutMs: delayBefore(attempt) }, () => {});
      if (ctx.signal.aborted) return result;
    }
  });
}
