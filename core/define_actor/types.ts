import type { Actor } from "../actor/actor.ts";
import type { DataSource } from "../data/actor_data.ts";
import type { Persist } from "../persistence/persist_to.ts";
import type { ActorRef } from "../actor/ref.ts";
import type { ActorError } from "../base/result.ts";
import type {
  AccessAction,
  ActorConnection,
  AnyAsks,
  AnyTopics,
  Caller,
  Durability,
  Flat,
} from "../base/types.ts";
import type { ActorSocket } from "./socket.ts";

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
  Vars = unknown,
  Data = unknown,
> extends Durability<Name, Events> {
  /** The current state. It is replaced by `set`, so read it again after an `await`. */
  readonly state: Readonly<State>;
  /** What the constructor was given. */
  readonly input: Input;
  /** What `vars` has made for this instance. It is never stored or published. */
  readonly vars: Vars;
  /** What the definition declares under `data`. */
  readonly data: Data;
  /** The asker's connection, if it subscribes to this actor. */
  readonly connection: ActorConnection<Events> | undefined;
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

/** What a caller wants of an actor, for the actor's own `authorize`. */
export interface ActorAccessRequest {
  /** Who wants it. */
  readonly caller: Caller;
  /** As in a server's `authorize`. */
  readonly action: AccessAction;
  /** The ask, the topic or the rest of a raw path; for the other actions, the ref's method. */
  readonly name: string;
  /** Of an ask, a send or an observed ask, before any validation; for `create`, the input. */
  readonly payload: unknown;
}

/** What `c.data` has for each of a definition's sources. */
type DataViews<Data> = {
  readonly [Name in keyof Data]: Data[Name] extends DataSource<infer View> ? View : never;
};

/** The `c` of a definition's functions. */
type ContextOf<State, Input extends unknown[], Events, Name extends string, Vars, Data> =
  ActorContext<
    State,
    Flat<EventPayloads<Events>>,
    Input[0],
    Name,
    Vars,
    DataViews<Data>
  >;

/** What `defineActor` takes. Every type parameter is inferred. */
export interface ActorDefinition<
  State,
  Input extends unknown[],
  Computed,
  Events,
  Asks,
  Name extends string,
  Vars = unknown,
  Data = unknown,
> {
  /** The initial state, from the constructor's argument. Each key is a retained topic. */
  state?: (...input: Input) => State;
  /** What the actor keeps beside its state, as `c.data`: `{ messages: collection() }`. */
  data?: Data & Record<string, DataSource>;
  /** Makes `c.vars` for each instance: what is neither stored nor published, such as a cache. */
  vars?: (input: NoInfer<Input[0]>) => Vars;
  /** Retained topics derived from the state. */
  computed?: Computed & Record<string, (state: Readonly<State>) => unknown>;
  /** Topics that are not retained. */
  events?: Events & Record<string, object>;
  /** The handlers. What one returns is the ask's result. */
  asks?:
    & Asks
    & Record<
      Name,
      Handler<NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>>
    >;
  /** Asks that skip the line of the serial mailbox. */
  concurrent?: readonly NoInfer<Name>[];
  /** Keeps the state in storage: `persistTo({ storage, key })`. */
  persist?: NoInfer<Persist<keyof State & string, Input[0]>>;
  /** The version of the state's shape, from 1, which is the default. */
  version?: number;
  /** Turns state that an older version stored into this version's. */
  migrate?(state: unknown, fromVersion: number): NoInfer<Partial<State>>;
  /** With `"explicit"`, only `ref.create` makes a durable actor. By default its first use does. */
  create?: "explicit";
  /** In place of a durable host's `idleMs`. */
  idleMs?: number;
  /** Must return `true` to let a caller ask or subscribe. It runs again for subscriptions when state that it read changes. */
  authorize?(
    c: NoInfer<
      Pick<
        ContextOf<State, Input, Events, Name, Vars, Data>,
        "state" | "input" | "vars" | "key" | "type"
      >
    >,
    request: ActorAccessRequest,
  ): boolean;
  /** Runs once in an actor's life, before its first `init`. If it fails, the actor is not created. */
  onCreate?(c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>): unknown;
  /** Runs when a durable actor is erased. What it tells others is committed with the erasure. */
  onErase?(c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>): unknown;
  /** Runs after registration. Asks wait for it, and a failure counts as a crash. */
  init?(c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>): unknown;
  /** Runs once, on unregistration or before a restart. */
  destroy?(c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>): unknown;
  /** Behind a server: answers HTTP at `…/<type>/<key>/raw/<rest>`. The request's path is `/<rest>`. */
  onRequest?(
    c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>,
    request: Request,
  ): Response | AskFailure | Promise<Response | AskFailure>;
  /** Behind a server: takes a WebSocket at that path. */
  onWebSocket?(
    c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>,
    socket: ActorSocket,
    request: Request,
  ): unknown;
  /** Behind a server: a connection has made its first subscription to the actor. */
  onConnect?(
    c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>,
    connection: NoInfer<ActorConnection<Flat<EventPayloads<Events>>>>,
  ): unknown;
  /** It has ended its last, or is gone. */
  onDisconnect?(
    c: NoInfer<ContextOf<State, Input, Events, Name, Vars, Data>>,
    connection: NoInfer<ActorConnection<Flat<EventPayloads<Events>>>>,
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

export type { AsksOf, TopicsOf } from "../base/types.ts";
