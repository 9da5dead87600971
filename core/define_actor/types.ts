import type { Actor } from "../actor/actor.ts";
import type { Persist } from "../persistence/persist_to.ts";
import type { ActorRef } from "../actor/ref.ts";
import type { ActorError } from "../base/result.ts";
import type { AnyAsks, AnyTopics, Caller, Connection, Durability, Flat } from "../base/types.ts";

type Empty = Record<never, never>;

/** Declares an event and the type of its payload. Made by `event()`. */
export interface EventType<Payload> {
  /** Carries the type for inference; absent at run time. */
  readonly "~payload"?: [Payload];
}

type EventPayloads<Events> = {
  [Name in keyof Events]: Events[Name] extends EventType<infer Payload> ? Payload : never;
};

/** What `c.fail` gives. Return it from the handler. */
export interface AskFailure {
  /** The error that the caller gets. */
  readonly "~error": ActorError;
}

/** The `c` that every function of a `defineActor` definition receives. */
export interface ActorContext<
  State = AnyTopics,
  Events = AnyTopics,
  Input = unknown,
  Name extends string = string,
> extends Durability<Name> {
  /** The current state. It is replaced by `set`, so read it again after an `await`. */
  readonly state: Readonly<State>;
  /** What the constructor was given. */
  readonly input: Input;
  /** Aborts when the caller gives up or the actor stops. */
  readonly signal: AbortSignal;
  /** Set behind a server. */
  readonly caller: Caller | undefined;
  /** The same on every run of one ask, message or scheduled run, and on no other. */
  readonly idempotencyKey: string;
  /** Applies all the keys of `patch`, then publishes those that changed. */
  set(patch: Partial<State>): void;
  /** Publishes an event. */
  publish<Event extends keyof Events & string>(
    event: Event,
    ...payload: undefined extends Events[Event] ? [payload?: Events[Event]]
      : [payload: Events[Event]]
  ): void;
  /** Makes the error for the handler to return. */
  fail(code: string, message?: string, data?: unknown): AskFailure;
  /** Destroys this instance. Under supervision a new one takes its place. */
  crash(reason?: unknown): void;
  /** A ref that knows that this actor holds it. */
  actorOfChild<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
  ): ActorRef<Asks, Topics>;
}

/** Method syntax, so that a handler may declare any payload type, and gets `unknown` otherwise. */
type Handler<Context> = { handle(c: Context, payload: unknown): unknown }["handle"];

/** What `defineActor` takes. Every type parameter is inferred. */
export interface ActorDefinition<
  State,
  Input extends unknown[],
  Computed,
  Events,
  Asks,
  Name extends string,
> {
  /** The initial state, from the constructor's argument. Each key is a retained topic. */
  state?: (...input: Input) => State;
  /** Retained topics derived from the state. */
  computed?: Computed & Record<string, (state: Readonly<State>) => unknown>;
  /** Topics that are not retained. */
  events?: Events & Record<string, object>;
  /** The handlers. What one returns is the ask's result. */
  asks?:
    & Asks
    & Record<
      Name,
      Handler<ActorContext<State, Flat<EventPayloads<Events>>, Input[0], NoInfer<Name>>>
    >;
  /** Asks that skip the line of the serial mailbox. */
  concurrent?: readonly NoInfer<Name>[];
  /** Keeps the state in storage: `persistTo({ storage, key })`. */
  persist?: NoInfer<Persist<keyof State & string, Input[0]>>;
  /** The version of the state's shape, from 1, which is the default. */
  version?: number;
  /** Turns state that an older version stored into this version's. */
  migrate?(state: unknown, fromVersion: number): NoInfer<Partial<State>>;
  /** Runs after registration. Asks wait for it, and a failure counts as a crash. */
  init?(c: NoInfer<ActorContext<State, Flat<EventPayloads<Events>>, Input[0], Name>>): unknown;
  /** Runs once, on unregistration or before a restart. */
  destroy?(c: NoInfer<ActorContext<State, Flat<EventPayloads<Events>>, Input[0], Name>>): unknown;
  /** Behind a server: a connection has made its first subscription to the actor. */
  onConnect?(
    c: NoInfer<ActorContext<State, Flat<EventPayloads<Events>>, Input[0], Name>>,
    connection: Connection,
  ): unknown;
  /** It has ended its last, or is gone. */
  onDisconnect?(
    c: NoInfer<ActorContext<State, Flat<EventPayloads<Events>>, Input[0], Name>>,
    connection: Connection,
  ): unknown;
}

/** The ask map of a definition's handlers. */
export type InferAsks<Handlers> =
  & {
    [Name in keyof Handlers]: Handlers[Name] extends (...args: infer Args) => infer Result ? {
        payload: Args["length"] extends 0 | 1 ? never : Args[1];
        result: Exclude<Awaited<Result>, AskFailure>;
      }
      : never;
  }
  & unknown;

/** The topics of a definition: its state keys, computed values and events. */
export type InferTopics<State, Computed, Events> = Flat<
  & State
  & { [Key in keyof Computed]: Computed[Key] extends (state: never) => infer Value ? Value : never }
  & EventPayloads<Events>
>;

/** What `defineActor` returns. */
export type ActorClass<Asks = AnyAsks, Topics = AnyTopics, Input extends unknown[] = []> = new (
  ...input: Input
) => Actor<Asks, Topics>;

type TypesOf<Source> =
  (Source extends abstract new (...input: never) => infer Made ? Made : Source) extends
    { readonly "~types"?: infer Types } ? NonNullable<Types> & { asks: unknown; topics: unknown }
    : { asks: Empty; topics: Empty };

/** The ask map of an actor class, an actor or a ref. */
export type AsksOf<Source> = TypesOf<Source>["asks"];

/** The topics of an actor class, an actor or a ref. */
export type TopicsOf<Source> = TypesOf<Source>["topics"];
