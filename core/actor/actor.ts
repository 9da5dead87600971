import { actorId } from "../base/actor_id.ts";
import { durabilityOf } from "./durability.ts";
import { Instance, type Router } from "./instance.ts";
import { INTERNALS } from "../base/internals.ts";
import { LocalLink } from "./local_link.ts";
import { ActorRef } from "./ref.ts";
import { type ActorError, type ActorResult, failure, unsupportedAsk } from "../base/result.ts";
import type { AnyAsks, AnyTopics, AskContext, Durability, Flat } from "../base/types.ts";

/** Answers asks and publishes topics. Extend it and override `ask`, or use `defineActor`. */
export class Actor<Asks = AnyAsks, Topics = AnyTopics> {
  /** Carries the types for inference; absent at run time. */
  declare readonly "~types"?: { asks: Flat<Asks>; topics: Flat<Topics> };
  /** @internal */
  declare readonly [INTERNALS]: Instance;

  /**
   * `"serial"` runs one ask at a time, across `await`. Any string compiles, because TypeScript
   * widens a subclass's `mailbox = "serial"`; registration refuses a wrong one.
   */
  mailbox: "concurrent" | "serial" | (string & Record<never, never>) = "concurrent";

  /** Pass the system only to use `actorOfChild` refs before registration. */
  constructor(system?: unknown) {
    const router = (system as { [INTERNALS]?: Router } | undefined)?.[INTERNALS];
    this[INTERNALS] = new Instance(this, router);
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "Actor";
  }

  /** The actor's key, its schedule, `flush()` and `waitUntil()`, from `init()` on. */
  get durable(): Durability {
    return durabilityOf(this[INTERNALS]);
  }

  /** Override this to answer asks. Callers reach it through a ref. */
  ask(asktype: string, data: unknown, ctx?: AskContext): ActorResult | Promise<ActorResult>;
  ask(asktype: string, data: unknown): ActorResult | Promise<ActorResult> {
    return unsupportedAsk(asktype, data);
  }

  /** Runs after registration. Asks wait for it, and a failure counts as a crash. */
  init(): void | Promise<void> {}

  /** Runs once, on unregistration or before a restart. */
  destroy(): void | Promise<void> {}

  /** Tells the topic's subscribers, synchronously. `retain` keeps the value for later ones. */
  publish<Topic extends keyof Topics & string>(
    topic: Topic,
    data: Topics[Topic],
    retain?: boolean,
  ): void {
    this[INTERNALS].publish(topic, data, retain);
  }

  /** The topic's retained value. */
  getstore<Topic extends keyof Topics & string>(topic: Topic): Topics[Topic] | undefined {
    const { address, retained } = this[INTERNALS];
    return (address ? address.topics.peek(topic) : retained?.get(topic)) as Topics[Topic];
  }

  /** Destroys this instance. Under supervision a new one takes its place. */
  crash(reason?: unknown): void {
    this[INTERNALS].crash(reason);
  }

  /** Builds the error half of a result. */
  newerror(code: string, data: unknown, msg: string): ActorError {
    return failure(code, msg, data)[1];
  }

  /** Builds the error for an ask that this actor does not know. */
  errunsupportedask(asktype: string, data: unknown): ActorError {
    return unsupportedAsk(asktype, data)[1];
  }

  /**
   * A ref that knows that this actor holds it: deadlocks through it are detected, and its
   * subscriptions end with this instance.
   */
  actorOfChild<OtherAsks = AnyAsks, OtherTopics = AnyTopics>(
    widgetid: string,
    address: string,
  ): ActorRef<OtherAsks, OtherTopics> {
    return new ActorRef(new LocalLink(actorId(widgetid, address), undefined, this[INTERNALS]));
  }
}
