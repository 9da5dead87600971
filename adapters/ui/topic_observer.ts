import type { ActorError } from "../../core/base/result.ts";
import { serverValue } from "./hydration.ts";
import { expectSource, follow, stampOf, type TopicSource } from "./source.ts";

/** A value in a wrapper that is new with every publish, so that a change in place is seen. */
export interface Box<Value = unknown> {
  readonly value: Value;
  /** Why the topic cannot be had. */
  readonly error?: ActorError | undefined;
}

/** One topic of one source, for one component. It holds nothing until `subscribe` is called. */
export interface TopicObserver {
  /** The same box until there is something new. */
  current(): Box;
  /** What the server rendered, for the first render of a page that is being hydrated. */
  onServer(): Box;
  /** Calls back whenever `current()` has changed, at once if it has since it was last read. */
  subscribe(onChange: () => void): () => void;
}

export function observeTopic(source: TopicSource, topic: string): TopicObserver {
  expectSource(source);
  let box: Box = { value: undefined };
  let served: Box | undefined;
  let stamp: unknown;
  let retained: unknown;
  let subscriptions = 0;

  /** Whether the retained value has changed since the last look. */
  function look(): boolean {
    const [stampBefore, before] = [stamp, retained];
    stamp = stampOf(source, topic);
    retained = source.peek(topic as never);
    return stamp !== stampBefore || !Object.is(retained, before);
  }

  function current(): Box {
    if (!subscriptions && look()) box = { value: retained };
    return box;
  }

  return {
    current,
    onServer() {
      if (served) return served;
      const live = current();
      const value = serverValue(source, topic, live.value);
      return served = Object.is(value, live.value) ? live : { value };
    },
    subscribe(onChange) {
      const shown = box;
      // An error belongs to the subscription that had it.
      if (look() || box.error) box = { value: retained };
      let replaying = true;
      function show(next: Box) {
        box = next;
        if (!replaying) onChange();
      }
      const stop = follow(source, topic, (_, value) => {
        if (look() || !replaying) show({ value, error: box.error });
      }, (error) => {
        look();
        // A system that closes withdraws nothing, and its components may still be mounted.
        show({ value: error?.errcode === "ACTOR_STOPPED" ? box.value : retained, error });
      });
      replaying = false;
      subscriptions++;
      if (box !== shown) onChange();
      return () => {
        subscriptions--;
        stop();
      };
    },
  };
}
