import { backoffDelays } from "../../../core/base/backoff.ts";
import { sleep } from "../../../core/base/timer.ts";

/** How long the engine may go on refusing one thing. */
const GIVE_UP_MS = 30_000;

/**
 * Tries again while the engine refuses. It does so under load, with an error that cannot be told
 * from any other, so all are waited out. `hopeless` ends the wait early.
 */
export async function withRetries<T>(
  action: () => Promise<T>,
  hopeless: (error: unknown) => boolean,
): Promise<T> {
  const deadline = Date.now() + GIVE_UP_MS;
  const delayBefore = backoffDelays({
    backoff: "exponential",
    initialDelayMs: 20,
    maxDelayMs: 1_000,
  });
  for (let attempt = 1;; attempt++) {
    try {
      return await action();
    } catch (error) {
      if (Date.now() > deadline || hopeless(error)) throw error;
    }
    await sleep(delayBefore(attempt));
  }
}
