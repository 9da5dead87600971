import { startTimer } from "../../core/base/timer.ts";
import { boundsOf, type Database, type Records } from "./database.ts";

/** docs/reference/formats.md describes it. An earlier release cannot open a later one. */
const FORMAT = 1;
const STORE = "records";

/** How long opening, or a transaction's first answer, may take before the database counts as blocked. */
const BLOCKED_MS = 5_000;

function blocked(): Error {
  return new Error(
    `IndexedDB has not answered in ${BLOCKED_MS} ms. Another tab may be blocking it.`,
  );
}

/** `onLoss` is told when it is worth opening anew. A request that is blocked is waited out first. */
function open(name: string, onLoss: () => void): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(`greenroom-local:${name}`, FORMAT);
    let late = false;
    const stopTimer = startTimer(
      BLOCKED_MS,
      () => (late = true, reject(blocked())),
    );
    request.onupgradeneeded = () => void request.result.createObjectStore(STORE);
    request.onerror = () => (stopTimer(), onLoss(), reject(request.error));
    request.onsuccess = () => {
      const database = request.result;
      stopTimer();
      const lose = () => (database.close(), onLoss());
      if (late) return lose();
      database.onclose = database.onversionchange = lose;
      resolve(database);
    };
  });
}

function recordsOf(store: IDBObjectStore, onAnswer: () => void): Records {
  const answerTo = <Value>(request: IDBRequest) =>
    new Promise<Value>((resolve, reject) => {
      request.onsuccess = () => (onAnswer(), resolve(request.result));
      request.onerror = () => reject(request.error);
    });
  return {
    get: (key) => answerTo(store.get(key)),
    async list<Value>(prefix: string, after?: string) {
      const range = IDBKeyRange.bound(...boundsOf(prefix, after), false, true);
      const [keys, values] = await Promise.all([
        answerTo<string[]>(store.getAllKeys(range)),
        answerTo<Value[]>(store.getAll(range)),
      ]);
      return keys.map((key, at): [string, Value] => [key, values[at]!]);
    },
    put: (key, value) => void store.put(value, key),
    delete: (key) => void store.delete(key),
    clear: () => void store.clear(),
  };
}

function runIn<Result>(
  transaction: IDBTransaction,
  work: (records: Records) => Promise<Result>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    // It counts as failed only once it is aborted, so that nothing is kept of one that has failed.
    function giveUp(cause: unknown) {
      try {
        transaction.abort();
        reject(cause);
      } catch {
        // It is ending already, and says how.
      }
    }
    const stopTimer = startTimer(BLOCKED_MS, () => giveUp(blocked()));
    const result = work(recordsOf(transaction.objectStore(STORE), stopTimer));
    result.catch(giveUp);
    transaction.oncomplete = () => (stopTimer(), resolve(result));
    transaction.onabort = () => {
      stopTimer();
      reject(transaction.error ?? new Error("The transaction was aborted."));
    };
  });
}

/** It is opened on first use, and again whenever the browser has dropped the connection. */
export function indexedDatabase(name: string): Database {
  let opening: Promise<IDBDatabase> | undefined;
  let users = 0;
  let closed = false;
  function release() {
    if (!closed || users) return;
    opening?.then((database) => database.close(), () => {});
    opening = undefined;
  }
  function connect(): Promise<IDBDatabase> {
    const mine: Promise<IDBDatabase> = opening ??= open(
      name,
      () => forget(mine),
    );
    return mine;
  }
  function forget(lost: Promise<IDBDatabase>): void {
    if (opening === lost) opening = undefined;
  }
  return {
    async transact(work, durable) {
      const durability = durable ? "strict" : "relaxed";
      users++;
      try {
        for (let again = false;; again = true) {
          const connection = connect();
          const database = await connection;
          let transaction: IDBTransaction;
          try {
            transaction = database.transaction(STORE, "readwrite", {
              durability,
            });
          } catch (error) {
            // Not every browser sends an event when it drops a connection. Nothing has run yet.
            database.close();
            forget(connection);
            if (again) throw error;
            continue;
          }
          return await runIn(transaction, work);
        }
      } finally {
        users--;
        release();
      }
    },
    close: () => (closed = true, release()),
  };
}
