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
}

/** What an actor has of its host, whether that is durable or a plain system. */
export interface Durability<Name extends string = string> {
  /** A durable actor's key. In a plain system, the address. */
  readonly key: string | readonly string[];
  /** Has the actor ask itself later. A durable actor's schedule is stored with its state. */
  readonly schedule: Schedule<Name>;
  /** Resolves when all changes so far are committed, and rejects if they never will be. */
  flush(): Promise<void>;
  /** Keeps a durable actor awake until the promise settles. A rejection goes to `onError`. */
  waitUntil(promise: PromiseLike<unknown>): void;
}
