import { messageOf } from "../../../core/base/result.ts";
import { errorOf, isStatementError } from "../engine.ts";
import { type Query, type Result, resultOf, tooLargeInteger } from "../values.ts";
import type { Connection, Platform, Prepared } from "./platform.ts";

/** The smallest. In base64, such a page fits in a row of the store with no overflow page. */
export const PAGE_BYTES = 512;

/** The layout of a write-ahead log, from SQLite's description of its file format. */
const [LOG_HEADER, FRAME_HEADER] = [32, 24];
const FRAME = FRAME_HEADER + PAGE_BYTES;

const MAX_LOG_BYTES = 1_000_000;
const MAX_PREPARED = 200;

/** As on Durable Objects, so that what runs here runs there. */
const LIMITS = {
  length: 2_200_000,
  column: 100,
  exprDepth: 100,
  compoundSelect: 5,
  likePatternLength: 50,
  triggerDepth: 10,
};

/**
 * A connection to a copy of an actor's database. The copy is never synced, and nobody trusts it after
 * a kill. Its log serves to learn which pages each transaction has changed.
 */
export class WorkingFile {
  readonly #platform: Platform;
  readonly #path: string;
  readonly #connection: Connection;
  readonly #prepared = new Map<string, Prepared>();
  #log: number | undefined;
  #logRead = LOG_HEADER;

  constructor(platform: Platform, path: string) {
    this.#platform = platform;
    this.#path = path;
    const connection = this.#connection = new platform.DatabaseSync(path);
    try {
      // With no spilling, the log gets nothing but whole transactions.
      connection.exec(
        `PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = OFF; PRAGMA page_size = ${PAGE_BYTES}; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; PRAGMA cache_spill = OFF; PRAGMA foreign_keys = ON`,
      );
      if (connection.limits) Object.assign(connection.limits, LIMITS);
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** For Greenroom's own statements, which take and give nothing. */
  control(text: string): void {
    this.#prepare(text).run();
  }

  /** For those that take effect as they are prepared. */
  pragma(text: string): void {
    this.#connection.exec(`PRAGMA ${text}`);
  }

  /** Lets statements write the tables in which FTS5 keeps an index. */
  openShadowTables(): void {
    this.#connection.enableDefensive?.(false);
  }

  run(query: Query): Result {
    if (query.guarded) this.control("SAVEPOINT statement");
    try {
      const prepared = this.#prepare(query.text);
      const columns = () => prepared.columns().map(({ name }) => name);
      const result = resultOf(query, prepared.all(...query.values), columns);
      if (query.guarded) this.control("RELEASE statement");
      return result;
    } catch (cause) {
      const message = messageOf(cause);
      const isLarge = /too large to be represented/.test(message);
      const error = errorOf(isLarge ? tooLargeInteger().message : message);
      if (!isStatementError(error)) throw error;
      if (query.guarded) this.#connection.exec("ROLLBACK TO statement; RELEASE statement");
      throw error;
    }
  }

  /** Commits, and adds the pages that have changed, in base64. Returns how many there are in all. */
  commit(pages: Map<number, string>): number | undefined {
    const { files, Buffer } = this.#platform;
    this.control("COMMIT");
    const log = this.#log ??= files.openSync(`${this.#path}-wal`, "r");
    let total: number | undefined;
    for (let frames = 7, more = true; more; frames = 1_000) {
      const bytes = Buffer.allocUnsafe(frames * FRAME);
      const length = files.readSync(log, bytes, 0, bytes.length, this.#logRead);
      for (let at = 0; at + FRAME <= length; at += FRAME, this.#logRead += FRAME) {
        pages.set(bytes.readUInt32BE(at), bytes.toString("base64", at + FRAME_HEADER, at + FRAME));
        total = bytes.readUInt32BE(at + 4);
      }
      // Only a transaction's last frame has the size of the database.
      more = total === 0;
      if (more && length < FRAME) throw new Error("The log of a SQL database ends too early.");
    }
    if (this.#logRead > MAX_LOG_BYTES) {
      this.pragma("wal_checkpoint(TRUNCATE)");
      if (files.fstatSync(log).size) {
        throw new Error("The log of a SQL database cannot be emptied.");
      }
      this.#logRead = LOG_HEADER;
    }
    return total;
  }

  /** All that is committed is then in the file itself. */
  close(): void {
    if (this.#log !== undefined) this.#platform.files.closeSync(this.#log);
    this.#connection.close();
  }

  #prepare(text: string): Prepared {
    let prepared = this.#prepared.get(text);
    if (prepared) return prepared;
    if (this.#prepared.size === MAX_PREPARED) this.#prepared.clear();
    this.#prepared.set(text, prepared = this.#connection.prepare(text));
    prepared.setReturnArrays(true);
    return prepared;
  }
}
