import { type ActorError, type ActorResult, failure, handlerError } from "./result.ts";
import { startTimer } from "./timer.ts";
import type { AskOptions } from "./types.ts";

/**
 * Node scans a signal's listeners on every add, and warns when there are many, so all waits on one
 * signal share a single listener. An entry lasts only while something waits.
 */
const waiting = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function tellWaiting(this: AbortSignal) {
  for (const callback of waiting.get(this) ?? []) callback();
}

/** Calls `callback` when `signal` fires. The returned function must be called either way. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const callbacks = waiting.get(signal) ?? new Set();
  signal.addEventListener("abort", tellWaiting);
  waiting.set(signal, callbacks.add(callback));
  return () => {
    if (callbacks.delete(callback) && !callbacks.size) {
      waiting.delete(signal);
      signal.removeEventListener("abort", tellWaiting);
    }
  };
}

export function aborted(reason?: unknown): [null, ActorError] {
  return failure("ABORTED", "The caller stopped waiting.", reason);
}

/**
 * Runs `start` under the caller's signal and timeout. The first outcome wins; if that is the
 * caller giving up, `cancel` is told the signal's reason. The promise never rejects.
 */
export function cancellable<T>(
  { signal, timeoutMs }: AskOptions,
  start: (settle: (result: ActorResult<T>) => void) => unknown,
  cancel?: (reason: unknown) => void,
): Promise<ActorResult<T>> {
  return new Promise((resolve) => {
    let stopTimer: (() => void) | undefined;
    let stopListening: (() => void) | undefined;
    function settle(result: ActorResult<T>) {
      stopTimer?.();
      stopListening?.();
      resolve(result);
    }
    function giveUp(result: [null, ActorError]) {
      settle(result);
      cancel?.(result[1].errdata);
    }
    try {
      if (signal?.aborted) return resolve(aborted(signal.reason));
      if (signal) stopListening = onAbort(signal, () => giveUp(aborted(signal.reason)));
      stopTimer = startTimer(
        timeoutMs ?? Infinity,
        () => giveUp(failure("TIMEOUT", `No answer within ${timeoutMs} ms.`)),
      );
      start(settle);
    } catch (error) {
      settle(handlerError(error));
    }
  });
}

/** Resolves when `work` has ended, well or not, or after `timeoutMs`. The work goes on. */
export function waitAtMost(timeoutMs: number, work: Promise<unknown>): Promise<unknown> {
  return cancellable({ timeoutMs }, (settle) => {
    const end = () => settle([null, null]);
    work.then(end, end);
  });
}
