import type { Link } from "../actor/ref.ts";
import { expect } from "../base/options.ts";
import type { Caller } from "../base/types.ts";
import type { Subscription, Topics } from "../topics/topics.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import { CallerConnection, type Reach } from "./caller_connection.ts";
import { isLive } from "../topics/live_topic.ts";
import { personalTopic } from "./personal_topic.ts";

/** A frozen copy of a ref's `caller`. Throws if it is not one. */
export function callerFrom(given: Caller): Caller {
  const valid = typeof given?.id === "string" && /^(client|service)$/.test(given.type);
  expect(valid, "caller", '{ id, type: "client" | "service" }', given);
  return Object.freeze(decode(encode(given, "caller")) as Caller);
}

/** An actor's topics, for a ref of the host's own that acts as a caller. */
export class CallerTopics implements Pick<Topics, "add" | "remove"> {
  /** Set while it has subscriptions. */
  connection: CallerConnection | undefined;
  readonly #reach: Reach;
  readonly #actorid: string;
  readonly #caller: Caller;
  readonly #input: unknown;
  readonly #report: (error: unknown) => void;
  /** What stands for each among the actor's own topics. */
  readonly #subscriptions = new Map<Subscription, Subscription>();
  #topics: Topics | undefined;

  constructor(
    reach: Reach,
    actorid: string,
    caller: Caller,
    input: unknown,
    report: (error: unknown) => void,
  ) {
    this.#reach = reach;
    this.#actorid = actorid;
    this.#caller = caller;
    this.#input = input;
    this.#report = report;
  }

  /** The two members of the ref's link that concern topics. `shared` has those that all callers get. */
  link(shared: Link["find"]): Pick<Link, "find" | "open"> {
    return {
      open: () => this as unknown as Topics,
      find: () => {
        const [topics, connection] = [shared(), this.connection];
        const guarded = this.#reach.isGuarded(this.#actorid);
        // Without a connection it has no topic of its own, and this name is that of none.
        const nameOf = (topic: string) =>
          connection?.nameOf(topic) ?? (guarded || isLive(topic) ? personalTopic("") : topic);
        return topics && {
          peek: (topic) => topics.peek(nameOf(topic)),
          version: (topic) => topics.version(nameOf(topic)),
        };
      },
    };
  }

  add(subscription: Subscription): void {
    const { topic } = subscription;
    this.connection ??= new CallerConnection(
      this.#reach,
      this.#actorid,
      this.#caller,
      this.#input,
      {
        event: (topic, payload) => this.#deliver(topic, payload),
        closed: (error) => {
          this.#report(error);
          for (const one of [...this.#subscriptions.keys()]) (one.onEnd?.(error), this.remove(one));
        },
      },
    );
    const inner: Subscription = {
      ...subscription,
      topic: this.connection.nameOf(topic),
      callback: (_, data) => subscription.callback?.(topic, data),
    };
    this.#subscriptions.set(subscription, inner);
    (this.#topics = this.#reach.topicsOf(this.#actorid, this.#input)).add(inner);
  }

  remove(subscription: Subscription): void {
    const inner = this.#subscriptions.get(subscription);
    if (!inner) return;
    subscription.callback = undefined;
    this.#subscriptions.delete(subscription);
    const last = this.#subscriptions.size ? undefined : this.connection;
    if (last) this.connection = undefined;
    this.#topics!.remove(inner);
    last?.end();
  }

  #deliver(topic: string, payload: unknown): void {
    for (const one of [...this.#subscriptions.keys()]) {
      try {
        if (one.topic === topic) one.callback?.(topic, payload);
      } catch (error) {
        this.#report(error);
      }
    }
  }
}
