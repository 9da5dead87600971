import { messageOf } from "../../../core/base/result.ts";
import { errorOf } from "../engine.ts";
import { type Query, type Result, resultOf } from "../values.ts";
import type { Link } from "./link.ts";

export interface ObjectStorage {
  readonly sql: {
    exec(text: string, ...values: unknown[]): { columnNames: string[]; raw(): Iterable<unknown[]> };
  };
  transactionSync<Value>(action: () => Value): Value;
  transaction(action: (transaction: { rollback(): void }) => Promise<void>): Promise<void>;
  sync(): Promise<void>;
}

/**
 * A Durable Object's database. It refuses BEGIN, so a transaction is a callback that is kept waiting.
 * Meanwhile the object gets no event but those that it has asked for since.
 */
export class ObjectLink implements Link {
  readonly #storage: ObjectStorage;
  readonly #endings: ((keep: boolean) => Promise<void>)[] = [];

  constructor(storage: ObjectStorage) {
    this.#storage = storage;
  }

  run(query: Query): Result {
    const run = () => {
      const cursor = this.#storage.sql.exec(query.text, ...query.values);
      try {
        return resultOf(query, cursor.raw(), () => cursor.columnNames);
      } catch (error) {
        // Only this ends a statement whose rows have not all been read.
        if (query.guarded) Array.from(cursor.raw());
        throw error;
      }
    };
    try {
      return query.guarded ? this.#storage.transactionSync(run) : run();
    } catch (cause) {
      throw errorOf(
        messageOf(cause).replace(/( at offset \d+)?: SQLITE_[A-Z]+( \(extended: \w+\))?$/, ""),
      );
    }
  }

  begin(): Promise<void> {
    return new Promise((begun, fail) => {
      const ended = this.#storage.transaction(async (transaction) => {
        const keep = await new Promise<boolean>((decide) => {
          this.#endings.push((keep) => (decide(keep), ended));
          begun();
        });
        if (!keep) transaction.rollback();
      });
      ended.catch(fail);
    });
  }

  async end(keep: boolean): Promise<void> {
    await this.#endings.pop()!(keep);
    if (keep && !this.#endings.length) await this.#storage.sync();
  }
}
