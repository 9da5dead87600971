import { bisect, SortedMap } from "../../base/sorted_map.ts";
import { META } from "./rows.ts";
import type { ActorStore, StoreSnapshot } from "./store.ts";

/** Where `id` is in `sorted`, or would go. */
const placeOf = (sorted: readonly string[], id: string) => bisect(sorted, (other) => other < id);

type Rows = Map<string, SortedMap<string>>;

function readsOf(
  actors: Rows,
  wakes: Map<string, number>,
): Pick<StoreSnapshot, "read" | "readRange"> {
  return {
    read: (actor) =>
      Promise.resolve({ rows: new Map(actors.get(actor)), wakeAt: wakes.get(actor) }),
    readRange: (id, range) => Promise.resolve(actors.get(id)?.range(range, range.limit) ?? []),
  };
}

function snapshotOf(actors: Rows, wakes: Map<string, number>): StoreSnapshot {
  const copies: Rows = new Map();
  for (const [id, rows] of actors) {
    const copy = new SortedMap<string>();
    rows.forEach((text, key) => copy.set(key, text));
    copies.set(id, copy);
  }
  const ids = [...copies.keys()].sort();
  return {
    ...readsOf(copies, new Map(wakes)),
    ids(after, limit) {
      const start = bisect(ids, (id) => id <= after);
      return Promise.resolve(ids.slice(start, start + limit));
    },
    close() {},
  };
}

/** A store that lasts as long as this object does, for tests and for trying things out. */
export function memoryStore(): ActorStore {
  const actors = new Map<string, SortedMap<string>>();
  const wakes = new Map<string, number>();
  /** The ids that have a `meta` row, in order. Kept only from the first `list` on. */
  let listed: string[] | undefined;
  let current = 0;
  return {
    ...readsOf(actors, wakes),
    claim: () => Promise.resolve(++current),
    commit(epoch, changes) {
      if (epoch !== current) return Promise.resolve(false);
      for (const { actor, rows, wakeAt } of changes) {
        const stored = actors.get(actor) ?? new SortedMap<string>();
        const existed = stored.has(META);
        for (const [key, text] of rows) text === null ? stored.delete(key) : stored.set(key, text);
        if (listed && existed !== stored.has(META)) {
          const place = placeOf(listed, actor);
          existed ? listed.splice(place, 1) : listed.splice(place, 0, actor);
        }
        stored.size ? actors.set(actor, stored) : actors.delete(actor);
        wakeAt === undefined ? wakes.delete(actor) : wakes.set(actor, wakeAt);
      }
      return Promise.resolve(true);
    },
    due(after, until) {
      const due: string[] = [];
      let next: number | undefined;
      for (const [actor, time] of wakes) {
        if (time > until) next = Math.min(next ?? time, time);
        else if (time > after) due.push(actor);
      }
      return Promise.resolve({ actors: due, next });
    },
    list(first, last, limit) {
      listed ??= [...actors.keys()].filter((id) => actors.get(id)!.has(META)).sort();
      const start = placeOf(listed, first);
      return Promise.resolve(
        listed.slice(start, start + limit).filter((id) => id < last || id.startsWith(last)),
      );
    },
    snapshot: () => Promise.resolve(snapshotOf(actors, wakes)),
    readKeys: (id, keys) => Promise.resolve(keys.map((key) => actors.get(id)?.get(key))),
    close() {},
  };
}
