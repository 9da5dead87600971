// The way to an actor's database without its instance, for export, import and the inspector.
import type { Json } from "../values/json.ts";
import type { DataRows, SourceRecord } from "./source.ts";

export type SqlDatum = null | number | string | Uint8Array;

/** Runs one statement, and gives its rows. */
export type RunSql = (text: string, ...values: SqlDatum[]) => Promise<SqlDatum[][]>;

export interface SqlPlace {
  /** The host's `ActorStore`. */
  readonly store: object;
  readonly actor: string;
}

export interface SqlReader {
  readonly run: RunSql;
  close(): void;
}

export interface SqlWriter {
  /** One transaction, with foreign keys off. Gives the `DataRows` to commit, and the record so far. */
  write(
    work: (run: RunSql) => Promise<void>,
  ): Promise<{ rows: Iterable<readonly [string, string]>; record: SourceRecord }>;
  close(): void;
}

export interface SqlDriver {
  /** `content` is that of the database's record. `rows` must not change until it resolves. */
  read(place: SqlPlace, content: Json, rows: Pick<DataRows, "range">): Promise<SqlReader>;
  /** For an actor that has no database, and is not in memory. */
  create(place: SqlPlace): Promise<SqlWriter>;
  /** Whether a table, an index, a view or a trigger of this name belongs to the actor. */
  isOwn(name: string): boolean;
  /** Whether the text is one statement, which creates something of the actor's own. */
  isDefinition(text: string): boolean;
}

/** Set by `sql()`, so that only a program that uses SQL has the code for it. */
export const storedSql: { driver?: SqlDriver } = {};

export function sqlDriver(): SqlDriver {
  if (storedSql.driver) return storedSql.driver;
  throw new Error("It has a SQL database, and no actor of this program declares one with sql().");
}
