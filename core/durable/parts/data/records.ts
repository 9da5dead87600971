import type { SourceRecord } from "../../../data/source.ts";
import { rowsOf } from "../../commit/rows.ts";

/** What an actor's own rows say of one collection or database. */
export type StoredRecord = SourceRecord & { readonly kind: string };

/** By the name under `data`. Throws if one is not JSON. */
export function dataRecords(rows: Map<string, string>): Map<string, StoredRecord> {
  return rowsOf<StoredRecord>(rows, "data");
}

/** An actor has at most one SQL database. */
export function databaseIn(rows: Map<string, string>): [name: string, StoredRecord] | undefined {
  return [...dataRecords(rows)].find(([, { kind }]) => kind === "sql");
}
