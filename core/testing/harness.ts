import type { Actor } from "../actor/actor.ts";
import type { ActorSystemOptions } from "../system/directory.ts";
import { Ask } from "../actor/ask.ts";
import type { Router } from "../actor/instance.ts";
import { ActorRef, type Link } from "../actor/ref.ts";
import { INTERNALS } from "../base/internals.ts";
import { ruleAllows } from "../define_actor/rule.ts";
import { StateModel } from "../define_actor/state.ts";
import { callerFrom } from "../durable/caller_topics.ts";
import { forbidden } from "../durable/command.ts";
import type { ActorResult } from "../base/result.ts";
import { ActorSystem } from "../system/system.ts";
import type { AnyAsks, AnyTopics, AskArgs, Caller, PayloadOf, ResultOf } from "../base/types.ts";
import { payloadOf } from "../topics/live_topic.ts";
import type { GuisedLink } from "../live/observe.ts";

/** Not met by a map that takes any name, since that takes these too. */
type Named = Record<`~${string}`, never>;

/** An actor that names its asks, its topics or both. */
type Naming<Maps extends "asks" | "topics"> = { readonly "~types"?: Record<Maps, Named> };

/** Options of an `ActorTestHarness`. */
export interface HarnessOptions extends ActorSystemOptions {
  /** Whom asks are made as. The actor's own `authorize` judges them. */
  caller?: Caller | undefined;
}

/** The link, with its asks made as the caller. */
function asCaller(link: Link, caller: Caller): GuisedLink {
  const { actorid, router } = link as Link & { router: Router };
  const report = (error: unknown, source: string) => router.report(error, actorid, source);
  function refusal(action: "ask" | "subscribe", name: string, payload: unknown) {
    const model = router.find(actorid)?.instance?.model;
    const allowed = !(model instanceof StateModel) ||
      ruleAllows(model, { type: "test", key: "actor", report }, { caller, action, name, payload });
    return allowed ? undefined : forbidden(actorid, action, name);
  }
  return {
    actorid,
    router,
    guise: {
      caller,
      refusal: (query) =>
        refusal("ask", query.name, payloadOf(query)) ??
          refusal("subscribe", query.name, payloadOf(query)),
    },
    find: () => link.find(),
    open: () => link.open(),
    ask(name, payload, options) {
      const error = refusal("ask", name, payload);
      return error
        ? Promise.resolve([null, error])
        : router.ask(new Ask(actorid, name, payload, caller), options);
    },
  };
}

/** Runs one actor, at `test/actor`, in a system of its own. */
export class ActorTestHarness<Asks = AnyAsks, Topics = AnyTopics> {
  /** Add middleware or the actor's collaborators here. */
  readonly system: ActorSystem;
  /** A ref to the actor. */
  readonly ref: ActorRef<Asks, Topics>;
  /** Apart from `ref`, so that closing that one does not end a `collect`. */
  readonly #observer: ActorRef<Asks, Topics>;

  /** Registers the actor. The types that it lacks come from a type argument, or the variable's type. */
  constructor(actor: Actor<Asks, Topics> & Naming<"asks" | "topics">, options?: HarnessOptions);
  constructor(actor: Actor<Asks, unknown> & Naming<"asks">, options?: HarnessOptions);
  constructor(actor: Actor<unknown, Topics> & Naming<"topics">, options?: HarnessOptions);
  constructor(actor: Actor<unknown, unknown>, options?: HarnessOptions);
  constructor(actor: Actor<unknown, unknown>, options?: HarnessOptions) {
    this.system = new ActorSystem(options);
    const ref = this.system.registerChild("test", "actor", actor as Actor<Asks, Topics>);
    const { caller } = options ?? {};
    this.ref = caller ? new ActorRef(asCaller(ref[INTERNALS], callerFrom(caller))) : ref;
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
