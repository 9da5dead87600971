import { SortedMap } from "../../core/base/sorted_map.ts";

/** The records of a database, within one transaction. Await nothing else while it is open. */
export interface Records {
  get<Value>(key: string): Promise<Value | undefined>;
  /** Those whose key has this prefix, and is beyond `prefix + after`, in key order. */
  list<Value>(prefix: string, after?: string): Promise<[key: string, value: Value][]>;
  put(key: string, value: unknown): void;
  delete(key: string): void;
  clear(): void;
}

/** Where queues and the cache are kept. Transactions run one at a time, among all tabs. */
export interface Database {
  /** Resolves once committed, and with `durable` once on disk. If it rejects, nothing has changed. */
  transact<Result>(work: (records: Records) => Promise<Result>, durable?: boolean): Promise<Result>;
  /** Transactions that have been asked for still run. */
  close(): void;
}

/** The keys that `list` gives, with `to` left out. No prefix ends in the highest character. */
export function boundsOf(prefix: string, after = ""): [from: string, to: string] {
  const next = String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1);
  return [`${prefix}${after}\0`, prefix.slice(0, -1) + next];
}

/** For one page alone. Values are not copied, so none may be changed once it has been put. */
export function memoryDatabase(rows: SortedMap<unknown> = new SortedMap()): Database {
  let last: Promise<unknown> = Promise.resolve();
  const records: Records = {
    get: (key) => Promise.resolve(rows.get(key) as never),
    list(prefix, after) {
      const [from, to] = boundsOf(prefix, after);
      return Promise.resolve(rows.range({ from, to }, Infinity) as never);
    },
    put: (key, value) => void rows.set(key, value),
    delete: (key) => void rows.delete(key),
    clear: () => rows.clear(),
  };
  return {
    transact(work) {
      const result = last.then(() => work(records));
      last = result.catch(() => {});
      return result;
    },
    close() {},
  };
}
