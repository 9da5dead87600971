// An actor's rows, as docs/reference/formats.md describes them: `meta`, and `<kind>:<name as JSON>`.
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import { isPlainObject, type Json, type JsonObject } from "../../values/json.ts";

/** An actor has format 2 only while it has rows that the first release must not pass over. */
const [FORMAT, LATER_FORMAT] = [1, 2];

export const META = "meta";

/** The row of an actor that has called `c.erase()`, and is yet to be erased. */
export const ERASE = "erase";

/** The row of an actor, erased or not, whose data has rows that are still to be dropped. */
export const SWEEP = "sweep";

/** The row of an actor that has been migrated. It holds a `Backup`. */
export const BACKUP = "migrated";

/** The state from before the last migration. */
export interface Backup {
  readonly version: number;
  readonly topics: JsonObject;
}

export type RowKind =
  | "topic"
  | "patch"
  | "data"
  | "timer"
  | "message"
  | "hook"
  | "caller"
  | "mark"
  | "connection"
  | "connection-state"
  | "lane"
  | "tell"
  | "sender";

/** Whether the row stays when its actor is erased: what stops repeats, and work that is still to do. */
export function outlivesActor(key: string, text: string): boolean {
  return /^(caller|mark|sender|lane|tell):/.test(key) || key === SWEEP ||
    (key.startsWith("message:") && isTold(text));
}

function isTold(text: string): boolean {
  try {
    const { to, orphaned } = JSON.parse(text);
    return typeof to === "string" || orphaned === true;
  } catch {
    return false;
  }
}

/** A row to write, or with `null`, to delete. */
export type Row = readonly [key: string, text: string | null];

export function rowKey(kind: RowKind, name: Json): string {
  return `${kind}:${JSON.stringify(name)}`;
}

export function row(kind: RowKind, name: string | number, content: unknown): Row {
  return [rowKey(kind, name), content === undefined ? null : JSON.stringify(content)];
}

/** The rows of one kind, parsed, by name. Throws if one is not JSON. */
export function rowsOf<Content = Json, Name = string>(
  rows: Map<string, string>,
  kind: RowKind,
): Map<Name, Content> {
  const found = new Map<Name, Content>();
  for (const [key, text] of rows) {
    if (key.startsWith(`${kind}:`)) {
      found.set(JSON.parse(key.slice(kind.length + 1)), JSON.parse(text));
    }
  }
  return found;
}

export function hasRows(rows: Map<string, string>, ...kinds: readonly RowKind[]): boolean {
  for (const key of rows.keys()) if (kinds.some((kind) => key.startsWith(`${kind}:`))) return true;
  return false;
}

/** Whether these are the rows of an actor that has been created, and has not erased itself. */
export function exists(rows: Map<string, string>): boolean {
  return rows.has(META) && !rows.has(ERASE);
}

export interface Meta {
  /** The application's version of the state. */
  readonly version: number;
  /** What the actor was created with. */
  readonly input: unknown;
}

export function metaRow({ version, input }: Meta): Row {
  return [META, JSON.stringify({ greenroom: FORMAT, version, input: encode(input, "input") })];
}

/** Whether a meta row says format 2. */
export function hasLaterFormat(metaText: string): boolean {
  return JSON.parse(metaText).greenroom === LATER_FORMAT;
}

export function withFormat(metaText: string, later: boolean): Row {
  const greenroom = later ? LATER_FORMAT : FORMAT;
  return [META, JSON.stringify({ ...JSON.parse(metaText), greenroom })];
}

/** `undefined` for an actor that has not been created. Throws if the rows cannot be trusted. */
export function readMeta(rows: Map<string, string>): Meta | undefined {
  const text = rows.get(META);
  if (text === undefined) {
    if ([...rows].every((row) => outlivesActor(...row))) return;
    throw new Error("Its meta row is missing.");
  }
  const json = JSON.parse(text);
  if (
    !isPlainObject(json) || ![FORMAT, LATER_FORMAT].includes(json.greenroom as number) ||
    !Number.isInteger(json.version)
  ) {
    throw new Error(
      `It has format ${json?.greenroom}, and this Greenroom reads ${FORMAT} and ${LATER_FORMAT}.`,
    );
  }
  return { version: json.version as number, input: decode(json.input as Json) };
}
