import { attempt } from "../base/attempt.ts";
import { onAbort } from "../base/cancellation.ts";
import { expect } from "../base/options.ts";
import { Topics } from "../topics/topics.ts";
import type { LatestEvent, ListenOptions } from "./types.ts";

/** An event on its way. `route` is each bus that it has been on, and its name there. */
export interface Envelope extends LatestEvent {
  readonly route?: readonly (readonly [bus: object, name: string])[];
}

export interface Entry {
  readonly pattern: string;
  readonly priority: number;
  /** The user's function. Unset for the bus's own listeners, which collectors leave out. */
  readonly listener: unknown;
  /** Applies `filter` and `once`, and gives what the listener returned, if it was called. */
  call(event: Envelope): [result?: unknown];
  stop(): void;
}

export type Options = ListenOptions<Record<string, unknown>, string>;

export function expectName(name: unknown): void {
  expect(typeof name === "string", "name", "a string", name);
}

/** The patterns that a name matches, the most specific first. */
export function patternsOf(name: string): string[] {
  const parts = name.split(":");
  return [...new Set([name, ...parts.map((_, cut) => [...parts.slice(0, ~cut), "*"].join(":"))])];
}

/** A bus's listeners. Each pair of a priority and a pattern is one topic. */
export function createListeners(report: (error: unknown, name: string) => void) {
  const entries = new Set<Entry>();
  const topics = new Topics({ report });
  let priorities: number[] = [];

  function add(
    pattern: string,
    handle: (event: Envelope) => unknown,
    { priority = 0, once, filter, signal, until }: Options = {},
    listener?: unknown,
    onEnd?: () => void,
  ): Entry {
    expectName(pattern);
    const entry: Entry = {
      pattern,
      priority,
      listener,
      call(event) {
        const results: [unknown?] = [];
        attempt(() => {
          if (!entries.has(entry) || (filter && !filter(event.payload, event.name))) return;
          if (once) entry.stop();
          return results[0] = handle(event);
        }, (error) => report(error, event.name));
        return results;
      },
      stop() {
        if (!entries.delete(entry)) return;
        topics.remove(subscription);
        stopListening?.();
        ender?.stop();
        onEnd?.();
      },
    };
    const subscription = {
      topic: `${priority} ${pattern}`,
      callback: (_: string, event: unknown) => void entry.call(event as Envelope),
    };
    const stopListening = signal && onAbort(signal, entry.stop);
    const ender = until === undefined ? undefined : add(until, entry.stop, { priority: Infinity });
    if (!priorities.includes(priority)) {
      priorities = [...priorities, priority].sort((a, b) => b - a);
    }
    entries.add(entry);
    topics.add(subscription);
    if (signal?.aborted) entry.stop();
    return entry;
  }

  /** Events emitted inside `action` are delivered after it. */
  function hold(action: () => void): void {
    const held = topics.hold();
    try {
      action();
    } finally {
      topics.release(held);
    }
  }

  function publish(topic: string, event: Envelope): void {
    try {
      topics.publish(topic, event);
    } catch {
      // While they are held, topics throw only for a loop, and would give their own name for it.
      throw new RangeError(`Listeners emit "${event.name}" in a loop.`);
    }
  }

  function deliver(event: Envelope): void {
    const patterns = patternsOf(event.name);
    hold(() => {
      for (const priority of priorities) {
        for (const pattern of patterns) publish(`${priority} ${pattern}`, event);
      }
    });
  }

  /** Those that an emit of `name` would reach, in the order in which it would. */
  function matching(name: string): Entry[] {
    return patternsOf(name)
      .flatMap((pattern) => [...entries].filter((entry) => entry.pattern === pattern))
      .sort((a, b) => b.priority - a.priority);
  }

  return { entries, add, hold, deliver, matching };
}
