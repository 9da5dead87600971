import type { ActorStore } from "./store.ts";

/** A store that lasts as long as this object does, for tests and for trying things out. */
export function memoryStore(): ActorStore {
  const actors = new Map<string, Map<string, string>>();
  const wakes = new Map<string, number>();
  let current = 0;
  return {
    claim: () => Promise.resolve(++current),
    read: (actor) =>
      Promise.resolve({ rows: new Map(actors.get(actor)), wakeAt: wakes.get(actor) }),
    commit(epoch, changes) {
      if (epoch !== current) return Promise.resolve(false);
      for (const { actor, rows, wakeAt } of changes) {
        const stored = actors.get(actor) ?? new Map<string, string>();
        for (const [key, text] of rows) text === null ? stored.delete(key) : stored.set(key, text);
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
    close() {},
  };
}
