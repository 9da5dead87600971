import { cancellable } from "../base/cancellation.ts";
import { ActorRef } from "../actor/ref.ts";
import { expect } from "../base/options.ts";
import {
  type ActorError,
  type ActorResult,
  handlerError,
  toResult,
  unsupportedAsk,
} from "../base/result.ts";
import { MockTopics } from "./mock_topics.ts";
import type {
  AnyAsks,
  AnyName,
  AnyTopics,
  AskArgs,
  AskOptions,
  PayloadOf,
  ResultOf,
} from "../base/types.ts";
import { isLive, liveValue, parseLive, payloadOf } from "../topics/live_topic.ts";

/** One ask that a `MockActorRef` received. */
export interface MockCall<Payload = unknown, Result = unknown> {
  /** The ask's name. */
  asktype: string;
  /** The ask's payload. */
  payload: Payload;
  /** The mock's answer; `undefined` while an async one is awaited. */
  result: ActorResult<Result> | undefined;
  /** Set if it came by `send`. */
  sent?: true;
}

/** A ref with no actor behind it: the test says what it answers and publishes. */
export class MockActorRef<Asks = AnyAsks, Topics = AnyTopics> extends ActorRef<Asks, Topics> {
  /** Every ask so far, in order. */
  readonly calls: MockCall[] = [];
  readonly #answers = new Map<string, unknown>();
  readonly #topics: MockTopics;
  /** The live topics that have observers, each with its latest call. */
  readonly #observed = new Map<string, MockCall>();

  /** Makes a mock with no answers and no retained values. */
  constructor() {
    const topics = new MockTopics((topic, wanted) => {
      if (!isLive(topic)) return;
      if (wanted) return this.#refresh(topic);
      this.#observed.delete(topic);
      topics.forget(topic);
    });
    super({
      actorid: "mock/actor",
      isMock: true,
      ask: (asktype, payload, options) =>
        cancellable(
          options ?? {},
          (settle) => this.#answer({ asktype, payload, result: undefined }).then(settle),
        ),
      find: () => topics,
      open: () => topics,
    });
    this.#topics = topics;
  }

  /** Sets the answer to an ask: a result, or a function of the payload, which may be async. Its observers get it too. */
  mockAsk<Name extends keyof Asks & string>(
    asktype: Name,
    result:
      | ActorResult<ResultOf<Asks[Name]>>
      | ((
        payload: PayloadOf<Asks[Name]>,
      ) => ActorResult<ResultOf<Asks[Name]>> | Promise<ActorResult<ResultOf<Asks[Name]>>>),
  ): this {
    this.#answers.set(asktype, result);
    for (const [topic, call] of [...this.#observed]) {
      if (call.asktype === asktype) this.#refresh(topic);
    }
    return this;
  }

  /** Withholds a topic, as a durable actor may: its value is gone, and UI adapters show `error` until the next `emit`. */
  mockError(topic: keyof Topics & string, error: ActorError): this {
    expect(error?.errcode, "error", "an object with an errcode", error);
    this.#topics.withhold(topic, error);
    return this;
  }

  /** As on a durable ref: it succeeds without waiting for the answer, which only `calls` shows. */
  send<Name extends keyof Asks & string>(
    asktype: Name | AnyName<Asks>,
    ...args: AskArgs<PayloadOf<Asks[Name]>>
  ): Promise<ActorResult<void>>;
  send(asktype: string, payload?: unknown, options: AskOptions = {}): Promise<ActorResult> {
    return cancellable(options, (settle) => {
      this.#answer({ asktype, payload, result: undefined, sent: true });
      settle([undefined, null]);
    });
  }

  /** Publishes as the actor would. */
  emit<Topic extends keyof Topics & string>(
    topic: Topic,
    data: Topics[Topic],
    retain?: boolean,
  ): void {
    this.#topics.publish(topic, data, retain);
  }

  /** Whether the ask was made at all. */
  wasCalled(asktype: keyof Asks & string): boolean {
    return this.callsFor(asktype).length > 0;
  }

  /** The calls of one ask, in order. */
  callsFor<Name extends keyof Asks & string>(
    asktype: Name,
  ): MockCall<PayloadOf<Asks[Name]>, ResultOf<Asks[Name]>>[] {
    return this.calls.filter((call) => call.asktype === asktype) as MockCall<never, never>[];
  }

  /** Forgets calls, answers, errors and retained values. Subscribers stay, unless `subscribers` is true. */
  reset({ subscribers = false }: { subscribers?: boolean } = {}): void {
    if (subscribers) this.close();
    this.calls.length = 0;
    this.#answers.clear();
    for (const topic of this.#topics.retained().keys()) this.#topics.forget(topic);
    this.#topics.recoverAll();
  }

  #refresh(topic: string): void {
    const [query, error] = parseLive(topic);
    if (error) return this.#topics.publish(topic, liveValue([null, error]), true);
    const call: MockCall = { asktype: query.name, payload: payloadOf(query), result: undefined };
    const show = (result: ActorResult) => {
      if (this.#observed.get(topic) === call) this.#topics.publish(topic, liveValue(result), true);
    };
    this.#observed.set(topic, call);
    const reply = this.#answer(call);
    if (call.result) show(call.result);
    else reply.then(show);
  }

  async #answer(call: MockCall): Promise<ActorResult> {
    const { asktype, payload } = call;
    const answer = this.#answers.get(asktype) ?? unsupportedAsk(asktype, payload);
    this.calls.push(call);
    try {
      const reply = typeof answer === "function" ? answer(payload) : answer;
      return call.result = toResult(Array.isArray(reply) ? reply : await reply);
    } catch (error) {
      return call.result = handlerError(error);
    }
  }
}
