import { Topics } from "./topics.ts";

/** A value that changes. It is a Svelte store, and fits React's `useSyncExternalStore`. */
export interface Watchable<Value> {
  /** The present value. */
  readonly value: Value;
  /** Calls back with the present value and each later one. Returns its undoing. */
  subscribe(callback: (value: Value) => void): () => void;
}

/** A watchable value, and the function that changes it. */
export function watchable<Value>(
  initial: Value,
  report: (error: unknown) => void,
): [Watchable<Value>, (value: Value) => void] {
  const topics = new Topics({ report });
  const watched: Watchable<Value> = {
    get value() {
      return topics.peek("") as Value;
    },
    subscribe(callback) {
      const subscription = {
        topic: "",
        callback: (_: string, value: unknown) => callback(value as Value),
      };
      topics.add(subscription);
      return () => topics.remove(subscription);
    },
  };
  topics.publish("", initial, true);
  return [watched, (value) => value === watched.value || topics.publish("", value, true)];
}
