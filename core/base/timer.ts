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

/** Resolves after `ms`. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => startTimer(ms, resolve));
}

/** For a timer that only keeps the process alive: 30,000 years. `Infinity` sets none. */
export const FOR_EVER_MS = 1e15;

/** Timers stand still while a machine is suspended, so a long wait looks at the clock this often. */
const CLOCK_CHECK_MS = 60_000;

/**
 * Under a test's fake timers, months of such looks would be taken for an endless loop. So they end
 * after this many in a row that took no time by the real clock.
 */
const MAX_INSTANT_CHECKS = 200;
const realNow = Date.now;

/** As `startTimer`, for an epoch time. It fires early if the wall clock gets there first. */
export function startTimerUntil(
  time: number,
  callback: () => void,
  background?: boolean,
): () => void {
  let cancel: () => void;
  function wait(left: number, instant: number) {
    const began = realNow();
    const next = () =>
      wait(
        Math.min(left - CLOCK_CHECK_MS, time - Date.now()),
        Math.abs(realNow() - began) < 1_000 ? instant + 1 : 0,
      );
    cancel = left > CLOCK_CHECK_MS && instant < MAX_INSTANT_CHECKS
      ? startTimer(CLOCK_CHECK_MS, next, background)
      : startTimer(left, callback, background);
  }
  wait(time - Date.now(), 0);
  return () => cancel();
}
