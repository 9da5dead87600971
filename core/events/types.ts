import type { ActorResult } from "../base/result.ts";
import type { AnyName, AskOptions, Flat } from "../base/types.ts";

type Prefixes<Name> = Name extends `${infer Head}:${infer Rest}`
  ? Head | `${Head}:${Prefixes<Rest>}`
  : never;

/** An event's name, `*` for all events, or `prefix:*` for those that begin with `prefix:`. */
export type EventPattern<Events> = keyof Events & string | "*" | `${Prefixes<keyof Events>}:*`;

/** The names that a pattern stands for. */
export type Matching<Events, Pattern> = string extends keyof Events ? keyof Events & string
  : Pattern extends `${infer Prefix}*` ? keyof Events & `${Prefix}${string}`
  : keyof Events & string & Pattern;

/** A function of an event's payload and name. */
export type Listener<Events, Pattern, Result = unknown> = (
  payload: Events[Matching<Events, Pattern>],
  name: Matching<Events, Pattern>,
) => Result;

/** The payload argument, which a `void` event does without. */
export type PayloadArgs<Payload> = undefined extends Payload ? [payload?: Payload]
  : [payload: Payload];

/** The events of another bus that can take this payload. */
type Accepting<Events, Payload> = {
  [Name in keyof Events & string]: [Payload] extends [Events[Name]] ? Name : never;
}[keyof Events & string];

/** Those of the names that another bus does not take with their payload. */
type Misfits<Events, Name, Other> = Name extends keyof Events
  ? Name extends Accepting<Other, Events[Name]> ? never : Name
  : never;

/** The latest emit of an event. */
export interface LatestEvent<Name = string, Payload = unknown> {
  /** The event's name. */
  readonly name: Name;
  /** Its payload, after middleware. */
  readonly payload: Payload;
  /** When it was delivered, as from `Date.now()`. */
  readonly timestamp: number;
}

/** Options of `createEventBus`. */
export interface EventBusOptions {
  /** The default for each listener's `replay`. */
  replay?: boolean;
  /** Hears of a listener or middleware that fails. Default `console.error`. */
  onError?: (error: unknown, info: { name: string }) => void;
}

/** Options of `on`. */
export interface ListenOptions<Events, Pattern> {
  /** Calls the listener at once with the latest emit of each matching event. */
  replay?: boolean | undefined;
  /** Removes the listener when it has been called. */
  once?: boolean;
  /** Removes the listener when it fires. */
  signal?: AbortSignal;
  /** Removes the listener when this event is emitted. */
  until?: EventPattern<Events>;
  /** Higher is called earlier. Default 0. */
  priority?: number;
  /** Passes over events for which this is falsy. */
  filter?: Listener<Events, Pattern>;
}

/** What `metrics()` gives. */
export interface EventBusMetrics {
  /** How often each event was delivered. */
  emitted: Record<string, number>;
  /** Events lost to a suspension. */
  dropped: number;
  /** Events that wait for `resume()`. */
  queued: number;
  /** Calls of `onError`. */
  errors: number;
  /** As `listenerCount()`. */
  listeners: number;
}

type Relay = (...args: never[]) => unknown;

/** What `from` can listen to: an `EventTarget`, an emitter, a ref or another bus. */
export type EventSource =
  | { addEventListener: Relay; removeEventListener: Relay }
  | { on: Relay; off: Relay }
  | { subscribe: Relay; peek: Relay };

/** Carries messages that need no owner. Methods that add something return its undoing. */
export interface EventBus<Events = Record<string, unknown>> {
  /** Carries the types for inference; absent at run time. */
  readonly "~types"?: { topics: Flat<Events> };
  /** Calls the listeners, synchronously. One that throws stops no other. */
  emit<Name extends keyof Events & string>(name: Name, ...payload: PayloadArgs<Events[Name]>): void;
  /** Adds a listener for an event or a wildcard. */
  on<Pattern extends EventPattern<Events>>(
    name: Pattern,
    listener: Listener<Events, Pattern>,
    options?: ListenOptions<Events, Pattern>,
  ): () => void;
  /** As `on`, for one call. */
  once<Pattern extends EventPattern<Events>>(
    name: Pattern,
    listener: Listener<Events, Pattern>,
    options?: ListenOptions<Events, Pattern>,
  ): () => void;
  /** Removes the listener, or all that were added under exactly this name. */
  off<Pattern extends EventPattern<Events>>(
    name: Pattern,
    listener?: Listener<Events, Pattern>,
  ): void;
  /** Removes all listeners, pipes and sources, and forgets latest and queued events. */
  clear(): void;
  /** The event's latest emit. */
  latest<Name extends keyof Events & string>(
    name: Name,
  ): LatestEvent<Name, Events[Name]> | undefined;
  /** Forgets the latest emit and the count of the matching events, or of all. Listeners stay. */
  reset(name?: EventPattern<Events>): void;
  /** The latest payload, as on a ref. */
  peek<Name extends keyof Events & string>(name: Name | AnyName<Events>): Events[Name] | undefined;
  /** As on a ref: the latest payload at once, then each emit. */
  subscribe<Name extends keyof Events & string>(
    name: Name | AnyName<Events>,
    callback: (name: Name | AnyName<Events>, payload: Events[Name]) => void,
  ): () => void;
  /** Resolves with the next payload that passes `predicate`. */
  waitFor<Pattern extends EventPattern<Events>>(
    name: Pattern,
    predicate?: (payload: Events[Matching<Events, Pattern>]) => unknown,
    options?: AskOptions,
  ): Promise<ActorResult<Events[Matching<Events, Pattern>]>>;
  /** The payloads from now on, for `for await`. */
  watch<Pattern extends EventPattern<Events>>(
    name: Pattern,
    options?: Pick<AskOptions, "signal">,
  ): AsyncIterableIterator<Events[Matching<Events, Pattern>]>;
  /** Calls the listener with all the latest payloads, once each event has one and on every emit after. */
  combineLatest<const Names extends readonly (keyof Events & string)[]>(
    names: Names,
    listener: (payloads: { -readonly [Index in keyof Names]: Events[Names[Index]] }) => unknown,
  ): () => void;
  /** Adds middleware, which changes an event by calling `next` with a payload, or drops it by not. */
  use<Pattern extends EventPattern<Events>>(
    name: Pattern,
    middleware: (
      payload: Events[Matching<Events, Pattern>],
      name: Matching<Events, Pattern>,
      next: (payload: Events[Matching<Events, Pattern>]) => void,
    ) => unknown,
  ): () => void;
  /** Emits the matching events on another bus too, under the name `as` if given. */
  pipe<Pattern extends EventPattern<Events>, Other>(
    name: Pattern,
    bus: EventBus<Other>,
    ...as: [Misfits<Events, Matching<Events, Pattern>, Other>] extends [never]
      ? [as?: Accepting<Other, Events[Matching<Events, Pattern>]>]
      : [as: Accepting<Other, Events[Matching<Events, Pattern>]>]
  ): () => void;
  /** Emits here what the source emits under `name`. */
  from(source: EventSource, name: keyof Events & string): () => void;
  /** Emits here, under the name `as`, what the source emits under `name`. */
  from(source: EventSource, name: string, as: keyof Events & string): () => void;
  /** Calls the listeners, without emitting, and returns their results. */
  collect<Name extends keyof Events & string>(
    name: Name,
    ...payload: PayloadArgs<Events[Name]>
  ): unknown[];
  /** As `collect`, and waits for results that are promises. */
  collectAsync<Name extends keyof Events & string>(
    name: Name,
    ...payload: PayloadArgs<Events[Name]>
  ): Promise<unknown[]>;
  /** Passes a value through the listeners, without emitting. `undefined` leaves it as it is. */
  reduce<Name extends keyof Events & string>(name: Name, value: Events[Name]): Events[Name];
  /** Drops events until `resume()`, or with `queue`, keeps up to 10,000 for it. */
  suspend(options?: { queue?: boolean }): void;
  /** Ends a suspension and delivers what was queued. */
  resume(): void;
  /** How many listeners an emit of this event would reach, or how many there are. */
  listenerCount(name?: EventPattern<Events>): number;
  /** The names and wildcards that have listeners. */
  eventNames(): EventPattern<Events>[];
  /** Counts of what has happened. */
  metrics(): EventBusMetrics;
}
