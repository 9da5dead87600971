import type { ActorResult } from "./result.ts";

/**
 * The base of an ask map: `ActorAskMap & { signin: { payload: Login; result: Session } }`.
 * It has no string index, so that a misspelt ask does not compile.
 */
export type ActorAskMap = Record<never, never>;

/** The asks of an actor whose types are not known: any name, any payload. */
export type AnyAsks = Record<string, { payload: unknown; result: unknown }>;

/** The topics of an actor whose types are not known. */
export type AnyTopics = Record<string, unknown>;

/** Spells a type out: the editor shows its members, and an interface fits an index signature. */
export type Flat<T> = { [Key in keyof T]: T[Key] } & unknown;

/** `string` if the map takes any name. It lets a typed ref be passed where any ref will do. */
export type AnyName<Map> = string extends keyof Map ? string : never;

type TypesOf<Source> =
  (Source extends abstract new (...input: never) => infer Made ? Made : Source) extends
    { readonly "~types"?: infer Types } ? NonNullable<Types> & { asks: unknown; topics: unknown }
    : { asks: ActorAskMap; topics: ActorAskMap };

/** The ask map of an actor class, an actor or a ref. */
export type AsksOf<Source> = TypesOf<Source>["asks"];

/** The topics of an actor class, an actor or a ref. */
export type TopicsOf<Source> = TypesOf<Source>["topics"];

/** The payload of one entry of an ask map. */
export type PayloadOf<Ask> = Ask extends { payload: infer Payload } ? Payload : never;

/** The result of one entry of an ask map. */
export type ResultOf<Ask> = Ask extends { result: infer Result } ? Result : never;

/** The arguments that follow an ask's name. */
export type AskArgs<Payload, Options = AskOptions> = [Payload] extends [never]
  ? [payload?: undefined, options?: Options]
  : undefined extends Payload ? [payload?: Payload, options?: Options]
  : [payload: Payload, options?: Options];

/** How long a caller waits. */
export interface AskOptions {
  /** Gives `ABORTED` when it fires. */
  signal?: AbortSignal | undefined;
  /** Gives `TIMEOUT` after this many milliseconds. */
  timeoutMs?: number | undefined;
  /**
   * For what is worthless a moment later, such as a cursor: the ask is never held back, recorded or
   * sent again. With no link it gets `DISCONNECTED` at once.
   */
  volatile?: boolean | undefined;
}

/** Who made an ask, as established by a server. */
export interface Caller {
  /** The caller's identity. */
  readonly id: string;
  /** An end user, or another part of the back end. */
  readonly type: "client" | "service";
  /** Whatever else authentication found out. */
  readonly [claim: string]: unknown;
}

/** One client's link to a server, for as long as it subscribes to an actor. */
export interface Connection {
  /** Unique to the link. One caller may have several. */
  readonly id: string;
  /** Who is at the other end. */
  readonly caller: Caller;
}

/** A connection, as the actor that it subscribes to sees it. */
export interface ActorConnection<Events = AnyTopics> extends Connection {
  /** The actor's to set. It lasts as long as the connection, also while the actor sleeps. */
  state: unknown;
  /** Publishes an event to this connection alone. */
  publish<Event extends keyof Events & string>(
    event: Event,
    ...payload: undefined extends Events[Event] ? [payload?: Events[Event]]
      : [payload: Events[Event]]
  ): void;
  /** Ends its subscriptions to this actor. They get `DISCONNECTED`, with the reason as the message. */
  close(reason?: string): void;
}

/** What an access rule is asked to allow. */
export type AccessAction = "ask" | "send" | "subscribe" | "create" | "destroy" | "request";

/** What a handler or middleware knows about an ask besides its name and payload. */
export interface AskContext {
  /** The id of the actor that was asked. */
  readonly actorid: string;
  /** Aborts when the caller gives up or the actor stops; in middleware, when the system closes. */
  readonly signal: AbortSignal;
  /** Set behind a server. */
  readonly caller: Caller | undefined;
}

/** Answers an ask; in middleware, the rest of the chain. */
export type AskHandler = (asktype: string, payload: unknown) => Promise<ActorResult>;

/**
 * Wraps every ask of a system. The outer function runs once per ask. Never give the type argument:
 * it makes `ctx` an `AskContext` inside the function, while a call needs only `actorid`.
 */
export type AskMiddleware = <Side extends string = "call">(
  ctx: ({ call: Pick<AskContext, "actorid"> & Partial<AskContext> } & Record<string, AskContext>)[
    Side
  ],
  next: AskHandler,
) => AskHandler;

/** Where an error that no caller can receive came from. */
export interface ErrorInfo {
  /** The actor it concerns. */
  actorid: string;
  /** What failed, such as `subscriber`, `crash` or `destroy`. */
  source: string;
}

/** Hears of every error that no caller can receive. */
export type ErrorHandler = (error: unknown, info: ErrorInfo) => void;

/** Retained values by actor id, then by topic. */
export type ActorSnapshot = Record<string, Record<string, unknown>>;

/** All that a caller holds of an actor, wherever the actor runs. */
export interface IActorRef<Asks = AnyAsks, Topics = AnyTopics> {
  /** Carries the types for inference; absent at run time. */
  readonly "~types"?: { asks: Flat<Asks>; topics: Flat<Topics> };
  /** Asks the actor to do something. Never throws and never rejects. */
  ask<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<ResultOf<Asks[Name]>>>;
  /** Calls back with the retained value, if any, and each later publish. Returns its undoing. */
  subscribe<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    callback: (topic: Topic | AnyName<Topics>, data: Topics[Topic]) => void,
  ): () => void;
  /** Removes this ref's callbacks for the topic, and no other ref's. */
  unsubscribe(topic: keyof Topics & string): void;
  /** The last known retained value. */
  peek<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
  ): Topics[Topic] | undefined;
  /** Resolves with the first value that passes `predicate`; the current one counts. */
  waitFor<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    predicate?: (data: Topics[Topic]) => unknown,
    options?: AskOptions,
  ): Promise<ActorResult<Topics[Topic]>>;
  /** The topic's values for `for await`. A reader that falls 1,000 behind loses the oldest. */
  watch<Topic extends keyof Topics & string>(
    topic: Topic | AnyName<Topics>,
    options?: Pick<AskOptions, "signal">,
  ): AsyncIterableIterator<Topics[Topic]>;
  /** Drops this ref's subscriptions. The ref stays usable. */
  close(): void;
  /** The same as `close()`, for `using`. */
  [Symbol.dispose](): void;
}

/** A ref that one durable actor has to another, or to itself. */
export interface PeerRef<Asks = AnyAsks, Topics = AnyTopics, Input = unknown>
  extends IActorRef<Asks, Topics> {
  /**
   * Sends a message that is committed with this actor's changes, and then put in the other's queue
   * exactly once, in the order told.
   */
  tell<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...payload: [PayloadOf<Asks[Name]>] extends [never] ? [payload?: undefined]
      : undefined extends PayloadOf<Asks[Name]> ? [payload?: PayloadOf<Asks[Name]>]
      : [payload: PayloadOf<Asks[Name]>]
  ): void;
  /** Queues an ask now, whatever becomes of this actor's changes. */
  send<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<void>>;
  /** Whether the actor has been created. It creates and wakes nothing. */
  exists(options?: AskOptions): Promise<ActorResult<boolean>>;
  /** Creates the actor, or gives `ALREADY_EXISTS`. */
  create(...args: AskArgs<Input>): Promise<ActorResult<void>>;
  /** Erases the actor. */
  destroy(options?: AskOptions): Promise<ActorResult<void>>;
}

/** What an actor class is constructed with. */
export type InputOf<Class> = Class extends abstract new (...input: infer Input) => unknown
  ? Input[0]
  : never;

/** An ask that an actor has scheduled. */
export interface ScheduleEntry {
  /** For `cancel`. */
  readonly id: string;
  /** The ask's name. */
  readonly ask: string;
  /** Its payload. */
  readonly payload: unknown;
  /** When it next runs, in epoch milliseconds. */
  readonly due: number;
  /** The interval, if it repeats. */
  readonly every?: number;
}

/** Has an actor ask itself later. Each of the first three returns an id for `cancel`. */
export interface Schedule<Name extends string = string> {
  /** Once, after `ms` milliseconds. */
  after(ms: number, ask: Name, payload?: unknown): string;
  /** Once, at a date or an epoch time in milliseconds; at once if that has passed. */
  at(time: Date | number, ask: Name, payload?: unknown): string;
  /** Repeatedly. A run that falls due while the last one is unfinished is left out. */
  every(ms: number, ask: Name, payload?: unknown): string;
  /** Returns whether there was anything to cancel. */
  cancel(id: string): boolean;
  /** What is scheduled, soonest first. */
  list(): ScheduleEntry[];
}

/** What an actor has of its host, whether that is durable or a plain system. */
export interface Durability<Name extends string = string, Events = AnyTopics> {
  /** The name of a durable actor's type. In a plain system, the widget id. */
  readonly type: string;
  /** A durable actor's key. In a plain system, the address. */
  readonly key: string | readonly string[];
  /** Has the actor ask itself later. A durable actor's schedule is stored with its state. */
  readonly schedule: Schedule<Name>;
  /** Resolves when all changes so far are committed, and rejects if they never will be. */
  flush(): Promise<void>;
  /** Keeps a durable actor awake until the promise settles. A rejection goes to `onError`. */
  waitUntil(promise: PromiseLike<unknown>): void;
  /** A ref to another durable actor of this host. `input` is used if that has to be created. */
  ref<Class extends abstract new (...input: never) => unknown>(
    Class: Class,
    key: string | readonly string[],
    options?: { input?: InputOf<Class> },
  ): PeerRef<AsksOf<Class>, TopicsOf<Class>, InputOf<Class>>;
  /** The same, by the name of its type. Give the class's type as the argument to have it checked. */
  ref<Class = never>(
    type: string,
    key: string | readonly string[],
    options?: { input?: [Class] extends [never] ? unknown : InputOf<NoInfer<Class>> },
  ): [Class] extends [never] ? PeerRef : PeerRef<AsksOf<Class>, TopicsOf<Class>, InputOf<Class>>;
  /** A ref to this durable actor. Its payloads are not checked; those of `ref(Class, key)` are. */
  readonly self: PeerRef<Record<Name, { payload: unknown; result: unknown }>>;
  /** Erases this durable actor once the running ask has ended. */
  erase(): void;
  /** The connections that subscribe to this actor. */
  readonly connections: readonly ActorConnection<Events>[];
}
