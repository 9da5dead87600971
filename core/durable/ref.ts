import { INTERNALS } from "../base/internals.ts";
import type { ActorObserver } from "../system/observer.ts";
import { expect } from "../base/options.ts";
import { ActorRef, type Link } from "../actor/ref.ts";
import type { ActorResult } from "../base/result.ts";
import type { AsksOf, TopicsOf } from "../define_actor/types.ts";
import type {
  AnyAsks,
  AnyName,
  AnyTopics,
  AskArgs,
  AskOptions,
  Caller,
  InputOf,
  PayloadOf,
} from "../base/types.ts";
import type { FailedMessage } from "./parts/jobs/inbox.ts";
import type { Operation } from "./command.ts";
import type { ActorKey } from "./key.ts";

/** The state that an actor had stored before it was last migrated. */
export interface StateBeforeMigration {
  /** The `version` of the code that stored it. */
  version: number;
  /** The values, by topic. */
  state: Record<string, unknown>;
}

/** A link that can also carry a durable actor's other operations. */
export interface DurableLink extends Link {
  ask(
    asktype: string,
    payload: unknown,
    options: AskOptions | undefined,
    operation?: Operation,
  ): Promise<ActorResult>;
}

/** A ref to a durable actor. None of its methods throws or rejects. */
export class DurableRef<Asks = AnyAsks, Topics = AnyTopics, Input = unknown>
  extends ActorRef<Asks, Topics> {
  /** Queues an ask, and resolves once it is stored. It then runs even if the host restarts. */
  send<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<void>>;
  send(asktype: string, payload?: unknown, options?: AskOptions): Promise<ActorResult> {
    return this.#execute("send", payload, options, asktype);
  }

  /** Whether the actor has been created. It creates and wakes nothing. */
  exists(options?: AskOptions): Promise<ActorResult<boolean>> {
    return this.#execute("exists", null, options);
  }

  /** Creates the actor, or gives `ALREADY_EXISTS`. Without an input, it uses the ref's. */
  create(...args: AskArgs<Input>): Promise<ActorResult<void>>;
  create(input?: unknown, options?: AskOptions): Promise<ActorResult<void>> {
    return this.#execute("create", input, options);
  }

  /** The messages, tells, scheduled asks and connection hooks that were set aside. */
  failedMessages(options?: AskOptions): Promise<ActorResult<FailedMessage[]>> {
    return this.#execute("failed", null, options);
  }

  /** Queues a failed message again. The result says whether there was one with that id. */
  resend(id: number, options?: AskOptions): Promise<ActorResult<boolean>> {
    return this.#execute("resend", id, options);
  }

  /** Drops a failed message. The result says whether there was one with that id. */
  discard(id: number, options?: AskOptions): Promise<ActorResult<boolean>> {
    return this.#execute("discard", id, options);
  }

  /**
   * What the actor had stored before its last migration, or `null` if it has had none. It does not
   * pass through `view`, so a server refuses it to clients.
   */
  stateBeforeMigration(options?: AskOptions): Promise<ActorResult<StateBeforeMigration | null>> {
    return this.#execute("backup", null, options);
  }

  /** Erases the actor. What it has told others is still delivered. */
  destroy(options?: AskOptions): Promise<ActorResult<void>> {
    return this.#execute("destroy", null, options);
  }

  #execute<T>(
    operation: Operation,
    payload: unknown,
    options?: AskOptions,
    asktype: string = operation,
  ) {
    return (this[INTERNALS] as DurableLink).ask(asktype, payload, options, operation) as Promise<
      ActorResult<T>
    >;
  }
}

/** A durable ref to an actor of this class. */
export type RefTo<Class> = DurableRef<AsksOf<Class>, TopicsOf<Class>, InputOf<Class>>;

/** What every host and client of durable actors gives. */
export interface DurableActors<Actors> {
  /** A ref to the actor of this type and key. `input` is used if the actor has to be created. */
  ref<Type extends keyof Actors & string>(
    type: Type,
    key: ActorKey,
    options?: { input?: InputOf<Actors[Type]> },
  ): RefTo<Actors[Type]>;
  /** The recorder that watches these actors, if one was assigned. */
  devtools: ActorObserver | undefined;
  /** Stops, and releases every timer and handle. */
  close(): Promise<void>;
  /** The same as `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** Options of `list`. */
export interface ListOptions {
  /** The start of a string key, or the first parts of an array key. */
  prefix?: ActorKey | undefined;
  /** From the page before, of the same type and prefix. */
  cursor?: string | null | undefined;
  /** The most keys in the page, from 1 to 1,000. Default 100. */
  limit?: number | undefined;
}

/** What `list` gives. */
export interface KeyPage {
  /** In key order: strings by code point, and then arrays, part by part. */
  keys: ActorKey[];
  /** Leads to the next page. `undefined` on the last. */
  cursor: string | undefined;
}

/** What the application's own code gets of a host, beyond what a client gets. */
export interface HostedActors<Actors> extends DurableActors<Actors> {
  /** As for a client. With `caller`, it asks and subscribes as that caller, subject to the actor's own `authorize`. */
  ref<Type extends keyof Actors & string>(
    type: Type,
    key: ActorKey,
    options?: { input?: InputOf<Actors[Type]>; caller?: Caller | undefined },
  ): RefTo<Actors[Type]>;
  /** A page of the keys of the actors of this type that exist. It wakes none, and never rejects. */
  list(type: keyof Actors & string, options?: ListOptions): Promise<ActorResult<KeyPage>>;
}

export function expectType(actors: object, type: string): void {
  expect(
    Object.hasOwn(actors, type),
    "type",
    `one of ${Object.keys(actors).join(", ") || "those in `actors`, which is empty"}`,
    type,
  );
}
