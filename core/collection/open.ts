import type { OpenSource, Place } from "../data/source.ts";
import { Marks } from "./marks.ts";
import { PendingRows } from "./pending.ts";
import { type Declaration, Schema } from "./schema.ts";
import { StoredRows } from "./stored_rows.ts";
import { MemoryRows, Table } from "./table.ts";
import type { Collection } from "./types.ts";
import { readOnlyViewOf, viewOf } from "./view.ts";

interface OpenCollection extends OpenSource<Collection<unknown>> {
  readonly table: Table;
}

/** With the rows of the collection that it replaces, indexed as this one declares. */
function inMemory(schema: Schema, replaced: Table | undefined): MemoryRows {
  const rows = new MemoryRows();
  if (!replaced) return rows;
  rows.last = replaced.shared.last;
  const { writes } = replaced.layers().overlays[0]!;
  if (writes.size) schema.expectReadable(replaced.schema.version);
  for (const { key, text } of writes.values()) rows.write(schema.adopt(key, text!, 0));
  return rows;
}

export function openCollection(
  declaration: Declaration,
  { name, watch, losses, host, replaces }: Place,
): OpenCollection {
  const schema = new Schema(name, declaration, losses);
  const part = host && new StoredRows(schema, host);
  const rows = part ?? inMemory(schema, (replaces as OpenCollection | undefined)?.table);
  const table = new Table(schema, new Marks(name, schema.indexes.length), watch, rows);
  return {
    table,
    part,
    view: viewOf(table, table),
    reading: (reads) => readOnlyViewOf(table, reads),
    begin: (late) => new PendingRows(table, late),
  };
}
