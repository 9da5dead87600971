import { randomId } from "../../core/base/random_id.ts";

const FORMAT = 1;

/** How many past epochs stay fenced off by name. An older host has long been closed. */
const FENCES_KEPT = 1_000;

export function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function completionOf(transaction: IDBTransaction): Promise<void> {
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve();
    transaction.onabort = () =>
      reject(transaction.error ?? new DOMException("The transaction was aborted.", "AbortError"));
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

/** What browsers fail with once they have dropped a connection. Not all of them send an event. */
function isLoss(error: unknown): boolean {
  return /^(InvalidState|Unknown|Abort)Error$/.test((error as Error | null)?.name ?? "");
}

/** The object stores of one transaction. */
export interface Tables {
  readonly rows: IDBObjectStore;
  readonly wakes: IDBObjectStore;
  readonly fences: IDBObjectStore;
  /** Says that the last request has been made. */
  end(): void;
}

interface Opened {
  readonly database: IDBDatabase;
  /** Lets a transaction end without this tab's script, which might hang and block every other. */
  readonly commitsEarly: boolean;
}

async function transact<T>(
  { database, commitsEarly }: Opened,
  mode: IDBTransactionMode,
  work: (tables: Tables) => T | Promise<T>,
): Promise<T> {
  const transaction = database.transaction(["rows", "wakes", "fences"], mode, {
    durability: "strict",
  });
  const outcome = work({
    rows: transaction.objectStore("rows"),
    wakes: transaction.objectStore("wakes"),
    fences: transaction.objectStore("fences"),
    end: () => void (commitsEarly && transaction.commit()),
  });
  return (await Promise.all([outcome, mode === "readwrite" && completionOf(transaction)]))[0];
}

/** One store's connection to its database, which is opened again whenever the browser drops it. */
export class IndexedDbConnection {
  /** Set when a connection was opened again and found the database to be another host's. */
  superseded = false;
  readonly #name: string;
  readonly #onCleared: () => void;
  #wanted = false;
  #opening: Promise<Opened> | undefined;
  /** Epochs start anew in a database that was cleared, so the last fence also holds a random mark. */
  #claim: { epoch: number; mark: string } | undefined;

  /** `onCleared` is told when the database turns out to have been emptied since the claim. */
  constructor(name: string, onCleared: () => void) {
    this.#name = name;
    this.#onCleared = onCleared;
  }

  async claim(): Promise<number> {
    const mark = randomId();
    this.#wanted = true;
    this.#claim = undefined;
    const epoch = await this.run("readwrite", async ({ fences, end }) => {
      // The fences are the epochs before the present one.
      const last = await resultOf(fences.openKeyCursor(null, "prev"));
      const epoch = ((last?.key as number | undefined) ?? -1) + 2;
      fences.put(mark, epoch - 1);
      fences.delete(IDBKeyRange.upperBound(epoch - FENCES_KEPT));
      end();
      return epoch;
    });
    this.#claim = { epoch, mark };
    this.superseded = false;
    return epoch;
  }

  /** Runs `work` in a transaction, and once more if the connection is lost. It must bear repeating. */
  async run<T>(mode: IDBTransactionMode, work: (tables: Tables) => T | Promise<T>): Promise<T> {
    for (let again = false;; again = true) {
      if (!this.#wanted) throw new Error(`The database of "${this.#name}" is closed.`);
      const opening = this.#opening ??= this.#open();
      let opened: Opened | undefined;
      try {
        return await transact(opened = await opening, mode, work);
      } catch (error) {
        if ((!opened || isLoss(error)) && opening === this.#opening) this.#disconnect();
        if (again || !isLoss(error)) throw error;
      }
    }
  }

  close(): void {
    this.#wanted = false;
    this.#disconnect();
  }

  #disconnect(): void {
    this.#opening?.then(({ database }) => database.close(), () => {});
    this.#opening = undefined;
  }

  async #open(): Promise<Opened> {
    const request = indexedDB.open(`greenroom:${this.#name}`, FORMAT);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("rows");
      request.result.createObjectStore("wakes", { keyPath: "actor" }).createIndex("time", "time");
      request.result.createObjectStore("fences");
    };
    const database = await resultOf(request).catch((error) => {
      if (error?.name === "VersionError") this.superseded = true;
      throw error;
    });
    // The next transaction then fails, as it does after every other way of losing the connection.
    database.onversionchange = () => database.close();
    try {
      const opened = { database, commitsEarly: await commitIsAtomic(database) };
      await this.#resumeClaim(opened);
      return opened;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  async #resumeClaim(opened: Opened): Promise<void> {
    const claim = this.#claim;
    if (!claim) return;
    await transact(opened, "readwrite", async ({ fences }) => {
      const last = await resultOf(fences.openCursor(null, "prev"));
      if (last) return void (this.superseded ||= last.value !== claim.mark);
      fences.put(claim.mark, claim.epoch - 1);
      this.#onCleared();
    });
  }
}
