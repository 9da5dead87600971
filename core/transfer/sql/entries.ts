import type { Cell } from "./cells.ts";

export interface TableEntry {
  readonly table: string;
  readonly columns: readonly string[];
  readonly values: readonly (readonly Cell[])[];
  /** FTS5 keeps an index in this table. */
  readonly shadow?: true | undefined;
}

export type SqlEntry =
  | { readonly create: string }
  | TableEntry
  | { readonly sequence: string; readonly value: Cell };
