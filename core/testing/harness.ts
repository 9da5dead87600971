import type { Actor } from "../actor/actor.ts";
import type { ActorSystemOptions } from "../system/directory.ts";
import type { ActorRef } from "../actor/ref.ts";
import type { ActorResult } from "../base/result.ts";
import { ActorSystem } from "../system/system.ts";
import type { AnyAsks, AnyTopics, AskArgs, PayloadOf, ResultOf } from "../base/types.ts";

/** Not met by a map that takes any name, since that takes these too. */
type Named = Record<`~${string}`, never>;

/** An actor that names its asks, its topics or both. */
type Naming<Maps extends "asks" | "topics"> = { readonly "~types"?: Record<Maps, Named> };

/** Runs one actor, at `test/actor`, in a system of its own. */
export class ActorTestHarness<Asks = AnyAsks, Topics = AnyTopics> {
  /** Add middleware or the actor's collaborators here. */
  readonly system: ActorSystem;
  /** A ref to the actor. */
  readonly ref: ActorRef<Asks, Topics>;
  /** Apart from `ref`, so that closing that one does not end a `collect`. */
  readonly #observer: ActorRef<Asks, Topics>;

  /** Registers the actor. The types that it lacks come from a type argument, or the variable's type. */
  constructor(actor: Actor<Asks, Topics> & Naming<"asks" | "topics">, options?: ActorSystemOptions);
  constructor(actor: Actor<Asks, unknown> & Naming<"asks">, options?: ActorSystemOptions);
  constructor(actor: Actor<unknown, Topics> & Naming<"topics">, options?: ActorSystemOptions);
  constructor(actor: Actor<unknown, unknown>, options?: ActorSystemOptions);
  constructor(actor: Actor<unknown, unknown>, options?: ActorSystemOptions) {
    this.system = new ActorSystem(options);
    this.ref = this.system.registerChild("test", "actor", actor as Actor<Asks, Topics>);
    this.#observer = this.system.actorOfChild("test", "actor");
  }

  /** Asks through the real pipeline. */
  ask<Name extends keyof Asks & string>(
    asktype: Name,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<ResultOf<Asks[Name]>>> {
    return this.ref.ask(asktype, ...args);
  }

  /** The topic's retained value. */
  retained<Topic extends keyof Topics & string>(topic: Topic): Topics[Topic] | undefined {
    return this.ref.peek(topic);
  }

  /** One array that grows with each later publish. */
  collect<Topic extends keyof Topics & string>(topic: Topic): Topics[Topic][] {
    const values: Topics[Topic][] = [];
    this.#observer.subscribe(topic, (_, data) => void values.push(data));
    // Anything delivered so far was the retained value.
    values.length = 0;
    return values;
  }

  /** The next publish, not the retained value. Rejects after `timeoutMs`, or on `destroy()`. */
  async waitForPublish<Topic extends keyof Topics & string>(
    topic: Topic,
    timeoutMs = 1_000,
  ): Promise<Topics[Topic]> {
    let subscribed = false;
    const next = this.#observer.waitFor(topic, () => subscribed, { timeoutMs });
    subscribed = true;
    const [data, error] = await next;
    if (!error) return data;
    throw new Error(`Nothing was published on "${topic}". ${error.errmsg}`, { cause: error });
  }

  /** Destroys the actor and closes the system. */
  destroy(): Promise<void> {
    return this.system.close();
  }

  /** The same as `destroy()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }
}
