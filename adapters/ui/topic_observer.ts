import { expect } from "../../core/base/options.ts";
import { serverValue } from "./hydration.ts";
import { stampOf, type TopicSource } from "./source.ts";

/** A value in a wrapper that is new with every publish, so that a change in place is seen. */
export interface Box<Value = unknown> {
  readonly value: Value;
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
  expect(source?.subscribe, "The first argument", "a ref or an event bus", source);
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
      current();
      let replaying = true;
      const stop = source.subscribe(topic as never, (_, value) => {
        if (!look() && replaying) return;
        box = { value };
        if (!replaying) onChange();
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
