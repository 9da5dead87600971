import type { Watchable } from "../../core/topics/watchable.ts";
import type { Layer } from "./layer.ts";
import type { QueuedAsk } from "./queued_ask.ts";

interface Listed {
  readonly asktype: string;
  readonly payload: unknown;
}

/** The same object for an ask each time, so that a list of them can be compared and keyed. */
const listings = /* @__PURE__ */ new WeakMap<QueuedAsk, Listed>();

function listingOf(ask: QueuedAsk): Listed {
  const listed = listings.get(ask) ?? { asktype: ask.record.asktype, payload: ask.payload() };
  listings.set(ask, listed);
  return listed;
}

/** Worked out when it is read, so it is right also in a callback that has the confirming value. */
export function watchUnconfirmed(layer: Layer, actorid: string): Watchable<readonly Listed[]> {
  let last: readonly Listed[] = [];
  function current() {
    const now = layer.unconfirmed(actorid).map(listingOf);
    const same = now.length === last.length && now.every((ask, at) => ask === last[at]);
    return same ? last : last = now;
  }
  return {
    get value() {
      return current();
    },
    subscribe(callback) {
      let told = current();
      const subscription = {
        topic: actorid,
        callback: () => told === current() ? undefined : callback(told = last),
      };
      layer.changes.add(subscription);
      callback(told);
      return () => layer.changes.remove(subscription);
    },
  };
}
