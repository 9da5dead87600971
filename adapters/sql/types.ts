/** What a column gives. */
export type SqlValue = null | number | string | Uint8Array;

/** What can be bound. A boolean is stored as 1 or 0. */
export type SqlInput = null | boolean | number | bigint | string | ArrayBuffer | ArrayBufferView;

/** An actor's own SQLite database. */
export interface SqlDatabase {
  /** Runs one statement, with a value for each `?`, and gives its rows. Also a template tag. */
  query<Row = Record<string, SqlValue>>(
    text: string | TemplateStringsArray,
    ...values: SqlInput[]
  ): Promise<Row[]>;
}

/** The default export of the `migrations.js` that drizzle-kit writes. */
export interface DrizzleMigrations {
  readonly journal: { readonly entries: readonly { readonly idx: number; readonly tag: string }[] };
  readonly migrations: Readonly<Record<string, string>>;
}

/** Options of `sql`. */
export interface SqlOptions {
  /**
   * Scripts that run in order, once each, before the actor starts. Only ever add to the end. It also
   * takes drizzle-kit's `migrations.js`, and the result of Drizzle's `readMigrationFiles`.
   */
  migrations?:
    | readonly (string | { readonly sql: readonly string[] })[]
    | DrizzleMigrations
    | undefined;
}
