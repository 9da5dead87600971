import { Actor } from "../actor/actor.ts";
import type { Ask } from "../actor/ask.ts";
import { INTERNALS } from "../base/internals.ts";
import { expectFunction } from "../base/options.ts";
import { type ActorResult, unsupportedAsk } from "../base/result.ts";
import { currentAsk } from "../actor/current_ask.ts";
import type { AnyAsks, AnyTopics, AskContext } from "../base/types.ts";
import { afterCheck, checkWith, type OutputOf, type Schema } from "./schema.ts";

type Reply = ActorResult | Promise<ActorResult>;

/** An actor whose asks each have a schema. Call `defineAsk` in the constructor. */
export class ValidatedActor<Asks = AnyAsks, Topics = AnyTopics> extends Actor<Asks, Topics> {
  readonly #asks = new Map<string, (payload: unknown, ctx: Ask) => Reply | Promise<Reply>>();

  /** Adds an ask. The handler gets the parsed payload, and does not run for one that fails. */
  defineAsk<S extends Schema>(
    asktype: keyof Asks & string,
    schema: S,
    handler: (payload: OutputOf<S>, ctx: AskContext) => ActorResult | Promise<ActorResult>,
  ): void {
    const check = checkWith(schema, `The schema of "${asktype}"`);
    expectFunction(handler, `The handler of "${asktype}"`);
    if (this.#asks.has(asktype)) {
      throw new Error(`The ask "${asktype}" is defined twice. Remove one.`);
    }
    this.#asks.set(
      asktype,
      (payload, ctx) =>
        afterCheck(
          check(payload),
          (result) => result[1] ? result : handler.call(this, result[0] as OutputOf<S>, ctx),
          ctx,
        ),
    );
  }

  /** Answers the asks from `defineAsk`. An override can pass those on with `super.ask`. */
  override ask(asktype: string, data: unknown, ctx?: AskContext): Promise<ActorResult> {
    const answer = this.#asks.get(asktype);
    // Not async: the handler's own promise shows a durable host that it has not awaited.
    try {
      return Promise.resolve(
        answer ? answer(data, currentAsk(ctx, this[INTERNALS])) : unsupportedAsk(asktype, data),
      ) as Promise<ActorResult>;
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
