import { cancellable, onAbort } from "../base/cancellation.ts";
import { expectFunction } from "../base/options.ts";
import { type ActorError, type ActorResult, handlerError } from "../base/result.ts";
import type { AskOptions } from "../base/types.ts";

const WATCH_BUFFER = 1_000;

/** Subscribes to one topic. `onEnd` is called if the subscription is ended from elsewhere. */
export type Listen<T> = (
  onValue: (value: T) => void,
  onEnd: (error: ActorError) => void,
) => () => void;

/** The first value that passes `predicate`. */
export function firstValue<T>(
  listen: Listen<T>,
  predicate?: (value: T) => unknown,
  options?: AskOptions,
): Promise<ActorResult<T>> {
  let stop: (() => void) | undefined;
  let done = false;
  function stopListening() {
    done = true;
    stop?.();
  }
  return cancellable<T>(options ?? {}, (settle) => {
    if (predicate) expectFunction(predicate, "predicate");
    function finish(result: ActorResult<T>) {
      settle(result);
      stopListening();
    }
    stop = listen((value) => {
      try {
        if (!predicate || predicate(value)) finish([value, null]);
      } catch (error) {
        finish(handlerError(error));
      }
    }, (error) => finish([null, error]));
    // A retained value arrives before `listen` has returned.
    if (done) stop();
  }, stopListening);
}

/**
 * Every value from now on. Not a generator: one of those would subscribe only when first read,
 * and could not be returned from while it waits.
 */
export function allValues<T>(listen: Listen<T>, signal?: AbortSignal): AsyncIterableIterator<T> {
  const buffer: T[] = [];
  const readers: ((step: IteratorResult<T>) => void)[] = [];
  const stops: (() => void)[] = [];
  let done = signal?.aborted;
  function serve() {
    while (readers.length && (buffer.length || done)) {
      readers.shift()!({ done: !buffer.length, value: buffer.shift() } as IteratorResult<T>);
    }
  }
  function end() {
    done = true;
    for (const stop of stops.splice(0)) stop();
    serve();
  }
  function abandon() {
    buffer.length = 0;
    end();
  }
  if (!done) {
    if (signal) stops.push(onAbort(signal, abandon));
    stops.push(listen((value) => {
      if (buffer.push(value) > WATCH_BUFFER) buffer.shift();
      serve();
    }, end));
  }
  const iterator: AsyncIterableIterator<T> = {
    next: () =>
      new Promise((resolve) => {
        readers.push(resolve);
        serve();
      }),
    return() {
      abandon();
      return iterator.next();
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}
