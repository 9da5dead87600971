import { META } from "../../core/durable/commit/rows.ts";
import { type ActorStore, ownerOfData, type RowRange } from "../../core/durable/commit/store.ts";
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

async function readRange(
  rows: IDBObjectStore,
  id: string,
  { from, to, reverse, limit, keysOnly }: RowRange,
): Promise<[string, string][]> {
  if (from >= to) return [];
  const lowest = reverse && await keyFromEnd(rows, between([id, from], [id, to]), limit);
  const range = between(lowest || [id, from], [id, to]);
  const [keys, texts] = await Promise.all([
    resultOf(rows.getAllKeys(range, limit)),
    keysOnly ? [] : resultOf(rows.getAll(range, limit)),
  ]);
  const found = keys.map((key, at): [string, string] => [(key as string[])[1]!, texts[at] ?? ""]);
  return reverse ? found.reverse() : found;
}

function between(from: IDBValidKey, to: IDBValidKey): IDBKeyRange {
  return IDBKeyRange.bound(from, to, false, true);
}

/** `getAll` only reads upwards, so a cursor finds the place to start: two requests, however many rows. */
async function keyFromEnd(rows: IDBObjectStore, range: IDBKeyRange, count: number) {
  const request = rows.openKeyCursor(range, "prev");
  const last = await resultOf(request);
  if (!last || count === 1) return last?.key;
  last.advance(count - 1);
  return (await resultOf(request))?.key;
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

  function expectNotCleared(id: string): void {
    if (readSinceCleared?.has(ownerOfData(id) ?? id) !== false) return;
    throw new Error(`The database of "${name}" was cleared, so its actors start anew.`);
  }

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
        for (const { actor } of changes) expectNotCleared(actor);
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
    readRange: (id, range) =>
      connection.run("readonly", ({ rows }) => (expectNotCleared(id), readRange(rows, id, range))),
    readKeys: (id, keys) =>
      connection.run("readonly", ({ rows }) => {
        expectNotCleared(id);
        return Promise.all(keys.map((key) => resultOf(rows.get([id, key]))));
      }),
    close: () => connection.close(),
  };
}
