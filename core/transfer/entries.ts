// What the lines of an export say. This is a stored format: see docs/reference/formats.md.
import { isPlainObject } from "../values/json.ts";
import { isCell } from "./sql/cells.ts";
import type { SqlEntry } from "./sql/entries.ts";

export const FORMAT = 1;

/** The first line. */
export interface Header {
  readonly greenroom: number;
  /** The file's id. */
  readonly export: string;
  readonly at: string;
}

/** The last line, with the number of actors. */
export interface End {
  readonly end: number;
}

/** All up to the next of these is this actor's. */
export interface ActorEntry {
  readonly actor: string;
  readonly wakeAt?: number | undefined;
  /** Set if the host that has exported it did not have its type either. */
  readonly retired?: true | undefined;
}

/** A part of an actor. The texts of entries with the same `row` are pieces of one. */
export type Entry =
  | { readonly row: string; readonly text: string }
  | { readonly data: string; readonly text: string }
  | { readonly database: string }
  | SqlEntry;

const isText = (value: unknown) => typeof value === "string";
const isListOf = (value: unknown, isItem: (item: unknown) => boolean): value is unknown[] =>
  Array.isArray(value) && value.every(isItem);

export function isActorEntry(line: object): line is ActorEntry {
  const { actor, wakeAt = 0 } = line as ActorEntry;
  return isText(actor) && Number.isFinite(wakeAt);
}

export function isEntry(line: unknown): line is Entry {
  if (!isPlainObject(line)) return false;
  if ("row" in line) return isText(line.row) && isText(line.text);
  if ("data" in line) {
    return /^[ -}][ -~]*$/.test(`${line.data}`) && isText(line.data) && isText(line.text);
  }
  if ("sequence" in line) return isText(line.sequence) && isCell(line.value);
  if (!("table" in line)) return isText(line.database ?? line.create);
  const { table, columns, values } = line;
  return isText(table) && isListOf(columns, isText) &&
    isListOf(values, (row) => isListOf(row, isCell) && row.length === columns.length);
}
