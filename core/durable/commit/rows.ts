// An actor's rows, as docs/reference/formats.md describes them: `meta`, and `<kind>:<name as JSON>`.
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import { isPlainObject, type Json } from "../../values/json.ts";

/** An actor has format 2 only while it has rows of patches, which the first release cannot read. */
const [FORMAT, PATCHED_FORMAT] = [1, 2];

export const META = "meta";

export type RowKind = "topic" | "patch" | "timer" | "message" | "hook" | "caller" | "connection";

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

export interface Meta {
  /** The application's version of the state. */
  readonly version: number;
  /** What the actor was created with. */
  readonly input: unknown;
}

export function metaRow({ version, input }: Meta): Row {
  return [META, JSON.stringify({ greenroom: FORMAT, version, input: encode(input, "input") })];
}

/** The meta row, with the format of an actor that has patches, or has none. */
export function withFormat(metaText: string, patched: boolean): Row {
  const greenroom = patched ? PATCHED_FORMAT : FORMAT;
  return [META, JSON.stringify({ ...JSON.parse(metaText), greenroom })];
}

/** `undefined` for an actor that has not been created. Throws if the rows cannot be trusted. */
export function readMeta(rows: Map<string, string>): Meta | undefined {
  const text = rows.get(META);
  if (text === undefined) {
    if ([...rows.keys()].every((key) => key.startsWith("caller:"))) return;
    throw new Error("Its meta row is missing.");
  }
  const json = JSON.parse(text);
  if (
    !isPlainObject(json) || ![FORMAT, PATCHED_FORMAT].includes(json.greenroom as number) ||
    !Number.isInteger(json.version)
  ) {
    throw new Error(
      `It has format ${json?.greenroom}, and this Greenroom reads ${FORMAT} and ${PATCHED_FORMAT}.`,
    );
  }
  return { version: json.version as number, input: decode(json.input as Json) };
}
