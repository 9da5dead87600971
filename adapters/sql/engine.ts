import type { SourceRecord } from "../../core/data/source.ts";
import type { Query, Result } from "./values.ts";

export type Soon<Value = void> = Value | Promise<Value>;

/** Not a class, of which only `Error` would reach a caller. */
const ofStatements = /* @__PURE__ */ new WeakSet<object>();

/** An error of one statement, which has changed nothing. After any other, the engine is of no more use. */
export function statementError(message: string): Error {
  const error = new Error(message);
  ofStatements.add(error);
  return error;
}

export function isStatementError(error: unknown): error is Error {
  return ofStatements.has(error as object);
}

/** In SQLite's words, the errors over which it may have ended the transaction. */
const FAULT =
  /^(database or disk is full|disk I\/O error|database disk image is malformed|out of memory|file is not a database|unable to open database file|interrupted)$/;

/** For what a driver has thrown from a statement, with `message` as SQLite has worded it. */
export function errorOf(message: string): Error {
  return FAULT.test(message) ? new Error(message) : statementError(message);
}

/** What an engine adds to the commit of a batch. */
export interface SealedPart {
  readonly record: SourceRecord;
  /** For the actor's `DataRows`. */
  readonly rows: Iterable<readonly [key: string, text: string]>;
}

/**
 * One instance's SQLite database. Its calls come one at a time, between `wake` and `rest`, while no
 * batch can be sealed. What has been written is stored by the commit after `seal`, and by no other.
 */
export interface Engine {
  /** The actor's rows are in the same database, so no commit can be made past an open transaction. */
  readonly shared: boolean;
  /** How many savepoints are open. At rest, the engine may undo them all, unless it is `reserved`. */
  readonly depth: number;
  /** The first call. */
  load(): Promise<void>;
  wake(): Soon;
  rest(): Soon;
  /** Runs all of `work` or none, with foreign keys off. Nothing else has been written before. */
  migrate(work: () => Promise<void>): Promise<void>;
  /** Comes before a write that is made in no savepoint. */
  write(): Soon;
  run(query: Query): Soon<Result>;
  /** Opens a savepoint. */
  save(): Soon;
  /** Ends the latest savepoint. */
  keep(): Soon;
  undo(): Soon;
  /** Called at rest. Until its undoing is called, savepoints stay open however long that takes. */
  reserve(): Promise<() => void>;
  seal(): SealedPart;
  /** `whole` if all that has been written is committed. */
  close(whole: boolean): void;
}
