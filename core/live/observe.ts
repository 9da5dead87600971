import type { FaultAwareCallback, Link } from "../actor/ref.ts";
import { INTERNALS } from "../base/internals.ts";
import { expect, expectFunction } from "../base/options.ts";
import { type ActorError, type ActorResult, notSerializable } from "../base/result.ts";
import type { AnyAsks, IActorRef, PayloadOf, ResultOf } from "../base/types.ts";
import type { Directory } from "../system/directory.ts";
import { liveTopic, type LiveValue, resultIn, unknownToHost } from "../topics/live_topic.ts";
import { type Guise, serveLocally } from "./local_observers.ts";
import { createCopier } from "./own_copy.ts";
import { attempt } from "../base/attempt.ts";
import { logError } from "../base/report.ts";

/** Any kind of ref. */
export interface Observable<Asks = unknown> {
  /** Carries the types for inference. */
  readonly "~types"?: { asks: Asks };
  /** As on a ref. */
  ask(...args: never): Promise<unknown>;
}

/** An ask's payload, or `undefined` for one that takes none. */
export type LivePayload<Ask> = [PayloadOf<Ask>] extends [never] ? undefined : PayloadOf<Ask>;

/** What follows the ask's name. `Given` is the payload, in whatever form the function takes it. */
export type LiveArgs<Ask, Given = LivePayload<Ask>> = undefined extends LivePayload<Ask>
  ? [payload?: Given]
  : [payload: Given];

/** The link of a harness that has a caller. */
export interface GuisedLink extends Link {
  readonly guise?: Guise;
}

function linkOf(ref: Observable): GuisedLink {
  const link = (ref as { [INTERNALS]?: Link } | undefined)?.[INTERNALS];
  expect(link?.open, "The first argument", "a ref", ref);
  return link;
}

/** The topic that stands for the ask, or why there can be none. Throws for what is no ref or no name. */
export function topicFor(ref: Observable, name: string, payload: unknown): string | ActorError {
  const { guise } = linkOf(ref);
  expect(typeof name === "string", "The ask", "a name", name);
  try {
    // Spelt apart, so that it is not shared with those who observe as nobody.
    return liveTopic(name, payload) + (guise ? " " : "");
  } catch (error) {
    return notSerializable(error)[1];
  }
}

/** `observe`, for a result of `topicFor`. */
export function observeTopic(
  source: Observable,
  topic: string | ActorError,
  callback: (result: ActorResult) => unknown,
  copyOf: <Value>(value: Value) => Value = createCopier(),
): () => void {
  if (typeof topic !== "string") return (callback([null, topic]), () => {});
  const ref = source as unknown as IActorRef;
  const { router, actorid, guise } = linkOf(source);
  // A durable host has a kind, and serves live topics by itself.
  if (router && !("kind" in router)) serveLocally(router as Directory, actorid, topic, guise);
  /** The error that was last given in place of a result. */
  let fault: ActorError | undefined;
  // Whoever tells of a fault does not catch, and has other subscribers to tell.
  const onFault = (error: ActorError | undefined) =>
    attempt(
      () => tell(error),
      (thrown) => router ? router.report(thrown, actorid, "subscriber") : logError(thrown),
    );
  function tell(error: ActorError | undefined) {
    const before = fault;
    if (!error) return before && onValue("", ref.peek(topic as string));
    fault = error;
    if (error.errcode !== before?.errcode) return callback([null, error]);
  }
  const onValue: FaultAwareCallback = (_, value): unknown => {
    // What a client makes of a host that takes the name for that of a topic without a value.
    if (value === null) return tell(unknownToHost());
    if (!value) return;
    fault = undefined;
    return callback(resultIn(copyOf(value as LiveValue)));
  };
  onValue[INTERNALS] = onFault;
  return ref.subscribe(topic, onValue);
}

/**
 * Calls back with the result of a live ask, and with each later one that differs. A failure is a result
 * like any other, and may be followed by a success. Returns its undoing.
 */
export function observe<Asks = AnyAsks, Name extends keyof Asks & string = keyof Asks & string>(
  ref: Observable<Asks>,
  name: Name,
  payload: NoInfer<LivePayload<Asks[Name]>>,
  callback: (result: ActorResult<ResultOf<Asks[Name]>>) => unknown,
): () => void {
  expectFunction(callback, "callback");
  return observeTopic(ref, topicFor(ref, name, payload), callback as () => unknown);
}
