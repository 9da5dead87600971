/**
 * A store for durable actors in the browser's IndexedDB. For a page that may be open more than
 * once, use `shareAcrossTabs`, which makes one of these.
 *
 * ```ts no-run
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors } from "@greenroom/actors/durable";
 * import { indexedDbStore } from "@greenroom/actors/indexeddb";
 *
 * const Note = defineActor({ state: () => ({ text: "" }), asks: { write: (c, text: string) => c.set({ text }) } });
 * const notes = durableActors({ actors: { note: Note }, store: indexedDbStore("notes") });
 * await notes.ref("note", "shopping").ask("write", "Ferns");
 * ```
 *
 * @module
 */
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { expect } from "../../core/base/options.ts";

const FORMAT = 1;

/** How many past epochs stay fenced off by name. An older host has long been closed. */
const FENCES_KEPT = 1_000;

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function completionOf(transaction: IDBTransaction): Promise<void> {
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve();
    transaction.onabort = () =>
      reject(transaction.error ?? new Error("The transaction was aborted."));
  });
}

/**
 * Whether a failed request still aborts a transaction after `commit()`. Firefox goes on to keep the
 * rest of it, be that a fenced write or the part of a batch that fitted the disk.
 */
function commitIsAtomic(database: IDBDatabase): Promise<boolean> {
  const transaction = database.transaction("fences", "readwrite");
  const fences = transaction.objectStore("fences");
  // The second request fails, and either outcome leaves nothing behind.
  fences.add(true, -1);
  fences.add(true, -1);
  fences.delete(-1);
  transaction.commit();
  return completionOf(transaction).then(() => false, (error) => error.name === "ConstraintError");
}

/** A store in the IndexedDB database `greenroom:<name>`. It opens on first use. */
export function indexedDbStore(name: string): ActorStore {
  expect(typeof name === "string", "name", "a string", name);
  let database: IDBDatabase | undefined;
  /** Set when the browser has taken the database away, as when the user clears the site's data. */
  let lost = false;
  /** Lets a transaction end without this tab's script, which might hang and block every other. */
  let commitsEarly = false;

  function close() {
    database?.close();
    database = undefined;
  }

  async function open(): Promise<void> {
    const request = indexedDB.open(`greenroom:${name}`, FORMAT);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("rows");
      request.result.createObjectStore("wakes", { keyPath: "actor" }).createIndex("time", "time");
      request.result.createObjectStore("fences");
    };
    const opened = await resultOf(request);
    close();
    lost = false;
    database = opened;
    opened.onversionchange = opened.onclose = () => (lost = true, close());
    commitsEarly = await commitIsAtomic(opened);
  }

  function begin(mode: IDBTransactionMode) {
    if (!database) throw new Error(`The database of "${name}" is closed.`);
    const transaction = database.transaction(["rows", "wakes", "fences"], mode, {
      durability: "strict",
    });
    const [rows, wakes, fences] = ["rows", "wakes", "fences"].map((store) =>
      transaction.objectStore(store)
    );
    return { transaction, rows: rows!, wakes: wakes!, fences: fences! };
  }

  return {
    async claim() {
      if (!database) await open();
      const { transaction, fences } = begin("readwrite");
      const completion = completionOf(transaction);
      let epoch = 0;
      const last = fences.openKeyCursor(null, "prev");
      last.onsuccess = () => {
        // The fences are the epochs before the present one.
        epoch = ((last.result?.key as number | undefined) ?? -1) + 2;
        fences.put(true, epoch - 1);
        fences.delete(IDBKeyRange.upperBound(epoch - FENCES_KEPT));
        if (commitsEarly) transaction.commit();
      };
      await completion;
      return epoch;
    },
    async read(actor) {
      const { rows, wakes } = begin("readonly");
      const range = IDBKeyRange.bound([actor], [actor, []]);
      const [keys, values, wake] = await Promise.all([
        resultOf(rows.getAllKeys(range)),
        resultOf(rows.getAll(range)),
        resultOf(wakes.get(actor)),
      ]);
      return {
        rows: new Map(keys.map((key, index) => [(key as string[])[1]!, values[index]])),
        wakeAt: wake?.time,
      };
    },
    async commit(epoch, changes) {
      if (lost) return false;
      const { transaction, rows, wakes, fences } = begin("readwrite");
      const completion = completionOf(transaction);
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
      if (commitsEarly) transaction.commit();
      return await completion.then(() => true, async (error) => {
        if (lost || await resultOf(begin("readonly").fences.count(epoch))) return false;
        throw error;
      });
    },
    async due(after, until) {
      const byTime = begin("readonly").wakes.index("time");
      const [actors, [next]] = await Promise.all([
        after < until ? resultOf(byTime.getAllKeys(IDBKeyRange.bound(after, until, true))) : [],
        resultOf(byTime.getAll(IDBKeyRange.lowerBound(until, true), 1)),
      ]);
      return { actors: actors as string[], next: next?.time };
    },
    close,
  };
}
