import type { ActorChange, ActorStore } from "../../../core/durable/commit/store.ts";
import {
  beside,
  type SharedDatabase,
  sharedDatabase,
  sharing,
} from "../../stores/shared_database.ts";
import { sqlStore } from "../../stores/sql_store.ts";
import { ANY_RECORD } from "../any_record.ts";
import type { ObjectStorage } from "./platform.ts";
import { inObjectPieces, shortRowStore, transactIn } from "./store.ts";

/** Apart from those of the runtime and of SQLite. */
const TABLES =
  "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB '_cf_*' AND name NOT GLOB 'sqlite_*'";

const OWN_TABLES = ["greenroom_store", "greenroom_rows", "greenroom_wakes"];

function storesSomething({ rows, wakeAt }: ActorChange): boolean {
  return wakeAt !== undefined || [...rows.values()].some((text) => text !== null);
}

/**
 * The storage of one actor's object. An object that has been written to stays, and is billed, until
 * all of it is deleted. So the tables are made by the first commit, and go when nothing is left.
 */
export class ActorStorage {
  /** For one host. The runtime fences off an earlier object, so a claim can wait for the tables. */
  readonly store: ActorStore;
  readonly #storage: ObjectStorage;
  readonly #tables: ActorStore;
  readonly #database: SharedDatabase;
  /** Unset while there are no tables. */
  #epoch: number | undefined;
  #committing = 0;
  #alarmsSet = 0;
  /** Whatever writes waits for this first. */
  #deleting: Promise<unknown> | undefined;

  constructor(storage: ObjectStorage) {
    this.#storage = storage;
    const tables = this.#tables = shortRowStore(storage);
    const transact = transactIn(storage);
    const reads = sqlStore((statements) =>
      this.#epoch === undefined ? statements.map(() => []) : transact(statements)
    );
    this.#database = sharedDatabase("cloudflare", storage, transact);
    const store = inObjectPieces({
      ...reads,
      claim: async () => {
        if (this.#tableNames().includes("greenroom_store")) this.#epoch = await tables.claim();
        return this.#epoch ?? 0;
      },
      commit: (_, changes) => this.#commit(changes),
      due: async (after, until) =>
        this.#epoch === undefined ? { actors: [], next: undefined } : await reads.due(after, until),
      close() {},
    });
    this.store = sharing(store, this.#database);
  }

  async setAlarm(time: number): Promise<void> {
    this.#alarmsSet++;
    await this.#deleting;
    await beside(this.#database, () => this.#storage.setAlarm(time), true);
  }

  /**
   * Runs the host's `ring`, and then deletes all if nothing is left. That takes the alarm too, so it
   * is done only here, where the host is known to count on none: it has had the chance to set the
   * next, and has not.
   */
  async ring(ring: () => Promise<boolean>): Promise<void> {
    await this.#deleting;
    const before = this.#alarmsSet;
    if (!await ring() || this.#alarmsSet > before || this.#committing || !this.#isEmpty()) return;
    const deleted = this.#storage.deleteAll();
    this.#epoch = undefined;
    this.#deleting = deleted.catch(() => {});
    await deleted;
  }

  async #commit(changes: readonly ActorChange[]): Promise<boolean> {
    if (this.#epoch === undefined && !changes.some(storesSomething)) return true;
    this.#committing++;
    try {
      if (this.#epoch === undefined) {
        await this.#deleting;
        this.#epoch = await this.#tables.claim();
      }
      return await this.#tables.commit(this.#epoch, changes);
    } finally {
      this.#committing--;
    }
  }

  /** The host's own rows count only while they need an alarm. What a subclass has stored counts. */
  #isEmpty(): boolean {
    const { sql, kv } = this.#storage;
    const names = this.#tableNames();
    return names.every((name) => OWN_TABLES.includes(name)) && ![...kv.list({ limit: 1 })].length &&
      (!names.length || !sql.exec(ANY_RECORD).toArray().length);
  }

  #tableNames(): string[] {
    return this.#storage.sql.exec(TABLES).toArray().map(({ name }) => name as string);
  }
}
