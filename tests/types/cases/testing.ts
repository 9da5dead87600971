import {
  Actor,
  type ActorResult,
  type AskContext,
  type AskHandler,
  type AskMiddleware,
  type AsksOf,
  type Caller,
} from "@greenroom/actors";
import type { DurableRef } from "@greenroom/actors/durable";
import { logger } from "@greenroom/actors/middleware";
import { ActorTestHarness, MockActorRef } from "@greenroom/actors/testing";
import { Basket } from "./define_actor.js";
import { same } from "./same.js";

type Asks = { add: { payload: number; result: string } };
type Topics = { count: number };
class Untyped extends Actor {}
class OnlyAsks extends Actor<Asks> {}

let harness: ActorTestHarness<Asks> = new ActorTestHarness(new Untyped());
harness = new ActorTestHarness(new OnlyAsks());
same<ActorResult<string>>()(await harness.ask("add", 1));
export const withTopics: ActorTestHarness<Asks, Topics>[] = [
  new ActorTestHarness(new Untyped()),
  new ActorTestHarness(new OnlyAsks()),
];
same<ActorResult<unknown>>()(await new ActorTestHarness(new Untyped()).ask("anything"));
same<ActorResult<string>>()(await new ActorTestHarness(new OnlyAsks()).ask("add", 1));
same<number | undefined>()(new ActorTestHarness(new Basket()).retained("total"));
// @ts-expect-error: no such ask
new ActorTestHarness(new Basket()).ask("ad");

function start<A, T>(actor: Actor<A, T>) {
  return new ActorTestHarness(actor);
}
same<ActorResult<string>>()(await start(new OnlyAsks()).ask("add", 1));
same<number | undefined>()(start(new Basket()).retained("total"));

declare const next: AskHandler;
declare function audit(ctx: AskContext): void;
const inferred: AskMiddleware = (ctx, next) => {
  const { signal, caller } = ctx;
  signal satisfies AbortSignal;
  caller satisfies Caller | undefined;
  ctx.signal.throwIfAborted();
  audit(ctx);
  // @ts-expect-error: no such field
  ctx.actor;
  return next;
};
const annotated: AskMiddleware = (_: AskContext, next: AskHandler) => next;
export const composed: AskMiddleware = (ctx, next) => inferred(ctx, annotated(ctx, next));
for (const middleware of [inferred, annotated, logger()]) {
  await middleware({ actorid: "a/b" }, next)("add", 1);
  middleware({ actorid: "a/b", signal: AbortSignal.abort(), caller: undefined }, next);
  // @ts-expect-error: no actor
  middleware({}, next);
}
declare const context: Parameters<AskMiddleware>[0];
audit(context);

const mock = new MockActorRef<AsksOf<typeof Basket>>();
same<ActorResult<void>>()(await mock.send("add", { price: 1 }));
export const sender: Pick<DurableRef<AsksOf<typeof Basket>>, "ask" | "send"> = mock;
// @ts-expect-error: wrong payload
mock.send("add", 1);
mock.reset({ subscribers: true });
