import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import type { ActorError } from "../../core/base/result.ts";
import type { FaultAwareCallback, Link } from "../../core/actor/ref.ts";
import type { AnyAsks } from "../../core/base/types.ts";

/** Anything with topics: a ref, a mock or an event bus. */
export interface TopicSource<Topics = unknown> {
  /** Carries the types for inference. */
  readonly "~types"?: { topics: Topics };
  /** As on a ref. */
  subscribe(topic: never, callback: (topic: unknown, data: unknown) => void): () => void;
  /** As on a ref. */
  peek(topic: never): unknown;
}

/** Any name, but only where the value's type is given: else a misspelt topic would compile. */
export type NameFor<Value> = [Value] extends [never] ? never : string;

/** One of the topics, or any name if the source does not say which it has. */
export type NameIn<Topics> = unknown extends Topics ? string : NoInfer<keyof Topics & string>;

/** Anything that can be asked. An ask map that is given explicitly is taken on trust. */
export interface AskTarget<Asks = unknown> {
  /** Carries the types for inference. */
  readonly "~types"?: { asks: Asks | AnyAsks };
  /** As on a ref. */
  ask(...args: never): Promise<unknown>;
}

export function expectSource(source: TopicSource): void {
  expect(source?.subscribe, "The first argument", "a ref or an event bus", source);
}

/**
 * Subscribes. With one of our own refs, `onError` is told why the topic cannot be had, and
 * `undefined` when it can again.
 */
export function follow(
  source: TopicSource,
  topic: string,
  callback: FaultAwareCallback,
  onError: (error: ActorError | undefined) => void,
): () => void {
  callback[INTERNALS] = onError;
  return source.subscribe(topic as never, callback as () => void);
}

/** The link of one of our own refs. A bus, or a ref that a user wrote, has none. */
export function linkOf(source: TopicSource): Link | undefined {
  const internals = (source as { [INTERNALS]?: Partial<Link> })[INTERNALS];
  return internals?.find && internals as Link;
}

/** Differs after each retained publish, even of the same object. */
export function stampOf(source: TopicSource, topic: string): unknown {
  const link = linkOf(source);
  if (link) return link.find()?.version(topic) ?? 0;
  return (source as { latest?(name: string): unknown }).latest?.(topic);
}
