// The ways in which an actor's code reaches its database, as `core/data/source.ts` lists them.
import type { Reads } from "../../core/data/reads.ts";
import type { Database } from "./database.ts";
import type { Soon } from "./engine.ts";
import type { Statement } from "./text/statement.ts";
import { Transaction } from "./transaction.ts";
import type { Query, Result } from "./values.ts";

export interface Session {
  /** Set if its queries wait for its transactions. Otherwise they are part of them. */
  readonly excludes?: true;
  query(statement: Statement, query: Query): Promise<Result>;
  /** All that `work` writes through the session that it gets is kept, or none of it if it throws. */
  transaction<Value>(work: (session: Session) => Soon<Value>): Promise<Value>;
}

export function plainSession(database: Database): Session {
  return {
    excludes: true,
    query: (statement, query) => database.query(statement, query),
    async transaction(work) {
      database.host.expectOpen();
      const transaction = new Transaction(database);
      // The rest of the handler cannot be taken back, so this must never have to run again.
      transaction.exclude();
      try {
        const value = await work(sessionIn(transaction));
        if (transaction.failure) throw transaction.failure;
        transaction.end();
        transaction.apply();
        return value;
      } finally {
        transaction.end();
      }
    },
  };
}

function sessionIn(transaction: Transaction): Session {
  /** Savepoints lie one within another, so those that are begun side by side take turns. */
  let last: Promise<unknown> = Promise.resolve();
  return {
    query: (statement, query) => transaction.query(statement, query),
    transaction(work) {
      const result = last.then(() => transaction.nest(() => work(sessionIn(transaction))));
      last = result.catch(() => {});
      return result;
    },
  };
}

/** For an atomic handler. `late` makes or drops each write that comes after its end. */
export function atomicSession(
  database: Database,
  transaction: Transaction,
  late: (write: () => void) => void,
): Session {
  const [inside, outside] = [sessionIn(transaction), plainSession(database)];
  // One that was aborted stays so while its handler is still at work.
  const over = () => transaction.ended && !transaction.aborted;
  function afterwards<Value>(write: () => Promise<Value>): Promise<Value> {
    let result: Promise<Value> | undefined;
    late(() => result = write());
    return result ?? Promise.reject(new Error("The atomic handler has been taken back."));
  }
  return {
    query(statement, query) {
      if (!over()) return inside.query(statement, query);
      const run = () => outside.query(statement, query);
      return statement.writes ? afterwards(run) : run();
    },
    transaction: (work) =>
      over() ? afterwards(() => outside.transaction(work)) : inside.transaction(work),
  };
}

export function readingSession(database: Database, reads: Reads): Session {
  const session: Session = {
    query(statement, query) {
      if (statement.writes) {
        throw new Error(`Cannot write data.${database.name} in a live ask, which only reads.`);
      }
      reads.add(database.effectOf(statement).reads);
      return database.query(statement, query);
    },
    transaction: async (work) => await work(session),
  };
  return session;
}
