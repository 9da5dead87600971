import { messageOf } from "../../../core/base/result.ts";
import type { SharedDatabase } from "../../stores/shared_database.ts";
import type { SqlRow, Statement } from "../../stores/sql_store.ts";
import { errorOf, isStatementError, statementError } from "../engine.ts";
import { type Query, type Result, resultOf } from "../values.ts";
import type { Link } from "./link.ts";

interface Executor {
  execute(
    text: string,
    values?: readonly unknown[],
  ): Promise<{ columns: string[]; rows: unknown[][] }>;
}

interface NativeTransaction extends Executor {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** What lies under rivetkit's `c.db`, and gives rows as arrays. */
export interface NativeDatabase extends Executor {
  beginTransaction(timeoutMs?: number): Promise<NativeTransaction>;
}

/** Rivet ends a transaction after this long. It has to allow for the longest migration. */
const TIMEOUT_MS = 600_000;

/** rivetkit calls every error internal, and has SQLite's words only among its details. */
const FROM_SQLITE = /failed to \w+ sqlite execute statement: ([^]*?)(\n\nStack backtrace:|$)/;

/** A Rivet actor's database. While a transaction is open, any statement outside it would wait. */
export class RivetLink implements Link {
  readonly #database: SharedDatabase;
  readonly #native: NativeDatabase;
  #transaction: NativeTransaction | undefined;
  #savepoints = 0;

  constructor(database: SharedDatabase) {
    this.#database = database;
    this.#native = database.handle as NativeDatabase;
  }

  async run(query: Query): Promise<Result> {
    if (query.guarded) await this.begin();
    let result: Result;
    try {
      result = await this.#run(query);
    } catch (error) {
      if (query.guarded && isStatementError(error)) await this.end(false);
      throw error;
    }
    if (query.guarded) await this.end(true);
    return result;
  }

  async begin(): Promise<void> {
    if (this.#transaction) {
      await this.#transaction.execute("SAVEPOINT step");
      return void this.#savepoints++;
    }
    const transaction = this.#transaction = await this.#native.beginTransaction(TIMEOUT_MS);
    this.#database.inTransaction = (statements) => runAll(transaction, statements);
  }

  async end(keep: boolean): Promise<void> {
    const transaction = this.#transaction!;
    if (this.#savepoints) {
      this.#savepoints--;
      if (!keep) await transaction.execute("ROLLBACK TO step");
      return void await transaction.execute("RELEASE step");
    }
    this.#transaction = this.#database.inTransaction = undefined;
    try {
      await (keep ? transaction.commit() : transaction.rollback());
    } catch (error) {
      if (keep) await transaction.rollback().catch(() => {});
      throw error;
    }
  }

  async #run(query: Query): Promise<Result> {
    let found;
    try {
      found = await (this.#transaction ?? this.#native).execute(query.text, query.values);
    } catch (cause) {
      const details = (cause as { metadata?: { error?: unknown } }).metadata?.error;
      const message = FROM_SQLITE.exec(`${details}`)?.[1];
      throw message === undefined ? cause : errorOf(message);
    }
    try {
      return resultOf(query, found.rows, () => found.columns);
    } catch (cause) {
      throw statementError(messageOf(cause));
    }
  }
}

async function runAll(executor: Executor, statements: readonly Statement[]): Promise<SqlRow[][]> {
  const results = [];
  for (const [text, ...values] of statements) {
    const { columns, rows } = await executor.execute(text, values);
    results.push(rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]]))));
  }
  return results;
}
