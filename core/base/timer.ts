/** `setTimeout` fires at once when given more than this. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/**
 * Calls `callback` after `ms`, however long that is, and returns a function that cancels it.
 * A `background` timer does not keep the process alive.
 */
export function startTimer(ms: number, callback: () => void, background?: boolean): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  function wait(left: number) {
    const step = Math.min(left, LONGEST_DELAY_MS);
    timer = setTimeout(left > step ? () => wait(left - step) : callback, Math.max(step, 0));
    if (background) (timer as { unref?(): void }).unref?.();
  }
  if (ms !== Infinity) wait(ms || 0);
  return () => clearTimeout(timer);
}

/** For a timer that only keeps the process alive: 30,000 years. `Infinity` sets none. */
export const FOR_EVER_MS = 1e15;
