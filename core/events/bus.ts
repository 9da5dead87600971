import { attempt } from "../base/attempt.ts";
import { aborted } from "../base/cancellation.ts";
import { INTERNALS } from "../base/internals.ts";
import { expect, expectFunction } from "../base/options.ts";
import { logError, reportTo } from "../base/report.ts";
import { allValues, firstValue, type Listen } from "../topics/waiting.ts";
import {
  createListeners,
  type Entry,
  type Envelope,
  expectName,
  type Options,
  patternsOf,
} from "./listeners.ts";
import { listenTo } from "./source.ts";
import type { EventBus, EventBusOptions, EventSource } from "./types.ts";

const MAX_QUEUED = 10_000;

type Route = NonNullable<Envelope["route"]>;
type Send = (name: string, payload: unknown, route?: Route) => void;
type Middleware = (payload: unknown, name: string, next: (payload: unknown) => void) => unknown;

/** Makes an event bus. It always keeps each event's latest payload. */
export function createEventBus<Events = Record<string, unknown>>(
  options?: EventBusOptions,
): EventBus<Events>;
export function createEventBus(
  { replay: replayByDefault, onError = logError }: EventBusOptions = {},
): unknown {
  /** In the order of their latest emit. */
  const latest = new Map<string, Envelope>();
  const emitted = new Map<string, number>();
  const middleware = new Set<[pattern: string, run: Middleware]>();
  const sources = new Set<() => void>();
  const queue: Parameters<Send>[] = [];
  const { entries, add, hold, deliver, matching } = createListeners(report);
  let suspension: { queue?: boolean } | undefined;
  let dropped = 0;
  let errors = 0;

  function report(error: unknown, name: string) {
    errors++;
    reportTo(onError, error, { name });
  }

  const send: Send = (name, payload, route = []) => {
    expectName(name);
    if (route.some(([other, its]) => other === bus && its === name)) return;
    if (suspension) {
      if (suspension.queue && queue.length < MAX_QUEUED) {
        return void queue.push([name, payload, route]);
      }
      if (suspension.queue) report(new RangeError(`${MAX_QUEUED} events are queued.`), name);
      return void dropped++;
    }
    const chain = [...middleware].filter(([pattern]) => patternsOf(name).includes(pattern));
    const step = (index: number) => (payload: unknown) => {
      const run = chain[index]?.[1];
      if (run) {
        return void attempt(
          () => run(payload, name, step(index + 1)),
          (error) => report(error, name),
        );
      }
      const event = { name, payload, timestamp: Date.now() };
      latest.delete(name);
      latest.set(name, event);
      emitted.set(name, (emitted.get(name) ?? 0) + 1);
      deliver({ ...event, route: [...route, [bus, name]] });
    };
    step(0)(payload);
  };

  function replayTo(entry: Entry) {
    const events = [...latest.values()].filter(({ name }) =>
      patternsOf(name).includes(entry.pattern)
    );
    hold(() => events.forEach(entry.call));
  }

  function values(name: string): Listen<unknown> {
    return (onValue, onEnd) =>
      add(name, (event) => onValue(event.payload), {}, undefined, () => onEnd(aborted()[1])).stop;
  }

  function ask(entry: Entry, name: string, payload: unknown) {
    return entry.listener ? entry.call({ name, payload, timestamp: 0 }) : [];
  }

  const bus: EventBus & { [INTERNALS]: Send } = {
    [INTERNALS]: send,
    emit: (name, ...[payload]) => send(name, payload),
    on(name, listener, options = {}) {
      expectFunction(listener, "listener");
      const entry = add(
        name,
        (event) => listener(event.payload, event.name),
        options as Options,
        listener,
      );
      if (options.replay ?? replayByDefault) replayTo(entry);
      return entry.stop;
    },
    once: (name, listener, options) => bus.on(name, listener, { ...options, once: true }),
    off(name, listener) {
      for (const entry of entries) {
        if (entry.pattern === name && (!listener || entry.listener === listener)) entry.stop();
      }
    },
    clear() {
      for (const entry of entries) entry.stop();
      for (const stop of sources) stop();
      queue.length = 0;
      bus.reset();
    },
    latest: (name) => latest.get(name) as never,
    reset(pattern = "*") {
      for (const name of latest.keys()) {
        if (patternsOf(name).includes(pattern) && latest.delete(name)) emitted.delete(name);
      }
    },
    peek: (name) => latest.get(name)?.payload,
    subscribe(name, callback) {
      const entry = add(name, (event) => callback(event.name, event.payload));
      replayTo(entry);
      return entry.stop;
    },
    waitFor: (name, predicate, options) => firstValue(values(name), predicate, options),
    watch: (name, options) => allValues(values(name), options?.signal),
    combineLatest(names, listener) {
      const update = () =>
        names.every((name) => latest.has(name)) && listener(names.map(bus.peek) as never);
      const added = names.map((name) => add(name, update));
      if (added[0]) replayTo(added[0]);
      return () => added.forEach((entry) => entry.stop());
    },
    use(name, run) {
      expectFunction(run, "middleware");
      const added: [string, Middleware] = [name, run];
      middleware.add(added);
      return () => void middleware.delete(added);
    },
    pipe(name, target, ...[as]) {
      const sendThere = (target as unknown as typeof bus)?.[INTERNALS];
      expect(sendThere, "bus", "an event bus", target);
      return add(name, (event) => sendThere(as ?? event.name, event.payload, event.route)).stop;
    },
    from(source: EventSource, name: string, as?: string) {
      const undo = "pipe" in source && INTERNALS in source
        ? (source as unknown as EventBus).pipe(name, bus, as)
        : listenTo(source, name, (payload) => send(as ?? name, payload));
      const stop = () => void (sources.delete(stop) && undo());
      sources.add(stop);
      return stop;
    },
    collect: (name, ...[payload]) => matching(name).flatMap((entry) => ask(entry, name, payload)),
    collectAsync: async (name, ...payload) =>
      (await Promise.allSettled(bus.collect(name, ...payload)))
        .flatMap((outcome) => "value" in outcome ? [outcome.value] : []),
    reduce: (name, initial) =>
      matching(name).reduce((value, entry) => {
        const [next = value] = ask(entry, name, value);
        return next;
      }, initial),
    suspend: (options = {}) => void (suspension = options),
    resume() {
      suspension = undefined;
      hold(() => queue.splice(0).forEach((event) => send(...event)));
    },
    listenerCount: (name) => name === undefined ? entries.size : matching(name).length,
    eventNames: () => [...new Set([...entries].map((entry) => entry.pattern))],
    metrics: () => ({
      emitted: Object.fromEntries(emitted),
      dropped,
      queued: queue.length,
      errors,
      listeners: entries.size,
    }),
  };
  return bus;
}
