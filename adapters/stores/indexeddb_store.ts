import { META } from "../../core/durable/commit/rows.ts";
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { IndexedDbConnection, resultOf } from "./indexeddb_connection.ts";

/** Leaps from one actor's `meta` row to the next: an index would need a new database version. */
function listActors(rows: IDBObjectStore, first: string, last: string, limit: number) {
  const request = rows.openKeyCursor(IDBKeyRange.lowerBound([first, META]));
  const actors: string[] = [];
  return new Promise<string[]>((resolve, reject) => {
    request.onerror = () => reject(request.error);
    request.onsuccess = () => {
      const cursor = request.result;
      if (!cursor) return resolve(actors);
      const [actor, key] = cursor.key as [string, string];
      if (actor > last && !actor.startsWith(last)) return resolve(actors);
      if (key === META && actors.push(actor) >= limit) return resolve(actors);
      cursor.continue([actor, key < META ? META : []]);
    };
  });
}

/** `indexedDbStore`, for a host that wants to be told when the database has been cleared. */
export function watchedIndexedDbStore(name: string, onCleared?: () => void): ActorStore {
  /**
   * Set once the database has been cleared: the actors that were read since. Any other has state in
   * memory whose rows are gone, and its changes alone would make a torn actor.
   */
  let readSinceCleared: Set<string> | undefined;
  const connection = new IndexedDbConnection(name, () => {
    readSinceCleared = new Set();
    onCleared?.();
  });

  return {
    claim() {
      readSinceCleared = undefined;
      return connection.claim();
    },
    read: (actor) =>
      connection.run("readonly", async ({ rows, wakes }) => {
        const range = IDBKeyRange.bound([actor], [actor, []]);
        readSinceCleared?.add(actor);
        const [keys, values, wake] = await Promise.all([
          resultOf(rows.getAllKeys(range)),
          resultOf(rows.getAll(range)),
          resultOf(wakes.get(actor)),
        ]);
        return {
          rows: new Map(keys.map((key, index) => [(key as string[])[1]!, values[index]])),
          wakeAt: wake?.time,
        };
      }),
    commit: (epoch, changes) =>
      connection.run("readwrite", ({ rows, wakes, fences, end }) => {
        if (connection.superseded) return false;
        if (changes.some(({ actor }) => readSinceCleared?.has(actor) === false)) {
          throw new Error(`The database of "${name}" was cleared, so its actors start anew.`);
        }
        // `add` fails if this epoch has a fence. Reading it instead would need this tab's script to
        // run in mid-transaction, and a tab that hung just then would block every other.
        fences.add(true, epoch);
        fences.delete(epoch);
        for (const { actor, rows: changed, wakeAt } of changes) {
          for (const [key, text] of changed) {
            text === null ? rows.delete([actor, key]) : rows.put(text, [actor, key]);
          }
          wakeAt === undefined ? wakes.delete(actor) : wakes.put({ actor, time: wakeAt });
        }
        end();
        return true;
      }).catch(async (error) => {
        const fenced = connection.superseded ||
          await connection.run("readonly", ({ fences }) => resultOf(fences.count(epoch)));
        if (fenced) return false;
        throw error;
      }),
    due: (after, until) =>
      connection.run("readonly", async ({ wakes }) => {
        const byTime = wakes.index("time");
        const [actors, [next]] = await Promise.all([
          after < until ? resultOf(byTime.getAllKeys(IDBKeyRange.bound(after, until, true))) : [],
          resultOf(byTime.getAll(IDBKeyRange.lowerBound(until, true), 1)),
        ]);
        return { actors: actors as string[], next: next?.time };
      }),
    list: (first, last, limit) =>
      connection.run("readonly", ({ rows }) => listActors(rows, first, last, limit)),
    close: () => connection.close(),
  };
}
