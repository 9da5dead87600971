import { backoffDelays } from "../../core/base/backoff.ts";
import { startTimer } from "../../core/base/timer.ts";

const delayAfter = /* @__PURE__ */ backoffDelays({
  backoff: "exponential",
  initialDelayMs: 250,
  maxDelayMs: 30_000,
});

/**
 * Sets the next try at serving a subscription, and returns a function that cancels it. With jitter,
 * since what failed for one subscription has mostly failed for all.
 */
export function retryLater(failures: number, retry: () => void): () => void {
  return startTimer(delayAfter(failures) * (1 - Math.random() / 2), retry, true);
}
