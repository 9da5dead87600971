import { expect } from "../base/options.ts";
import { failure } from "../base/result.ts";
import type { KeyRange } from "../base/sorted_map.ts";
import { END } from "../data/source.ts";
import { Failure } from "../define_actor/context.ts";
import { digest } from "../durable/host/digest.ts";
import { isPlainObject } from "../values/json.ts";
import { encodeKey, encodePrefix, MAX_KEY_LENGTH } from "./key.ts";
import type { Schema } from "./schema.ts";
import type { PageOptions } from "./types.ts";

const DEFAULT_LIMIT = 100;
export const MAX_LIMIT = 1_000;

/** Beyond two keys with every character escaped, in base64. */
const MAX_CURSOR_LENGTH = 16 * MAX_KEY_LENGTH;

const OPTIONS = ["index", "equals", "prefix", "from", "to", "reverse", "limit", "cursor"];

/** A range of positions in one order. */
export interface Query extends KeyRange {
  readonly order: number;
  readonly limit: number;
}

/** What is left of a range after a position in it, or any other text. */
export function after<Range extends KeyRange>(range: Range, position: string): Range {
  return range.reverse ? within(range, "", position) : within(range, position + END, END);
}

/** The part of a range up to and including a position. */
export function through(range: KeyRange, position: string): KeyRange {
  return range.reverse ? within(range, position, END) : within(range, "", position + END);
}

function within<Range extends KeyRange>(range: Range, from: string, to: string): Range {
  return {
    ...range,
    from: from > range.from ? from : range.from,
    to: to < range.to ? to : range.to,
  };
}

/** Tells the cursors of one order and direction from others. An index that has changed is another order. */
function tagOf({ indexes }: Schema, { order, reverse }: Query): string {
  const index = indexes[order - 1];
  return `${reverse ? "r" : "f"}${
    index ? digest(`${index.name} ${index.print}`).slice(0, 6) : ""
  }.`;
}

/** For the options that handlers take from their callers. Unless it is caught, it fails the ask. */
function badRequest(message: string): Failure {
  return new Failure(failure("BAD_REQUEST", message)[1]);
}

/** Safe in a URL. It holds a position and no more, so it lasts through writes and sleeps. */
export function cursorAt(schema: Schema, query: Query, position: string): string {
  const base64 = btoa(position).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return tagOf(schema, query) + base64;
}

function positionIn(cursor: unknown, tag: string): string | undefined {
  if (typeof cursor !== "string" || cursor.length > MAX_CURSOR_LENGTH) return;
  try {
    const position = atob(cursor.slice(tag.length).replaceAll("-", "+").replaceAll("_", "/"));
    return cursor.startsWith(tag) && /^[NS[][!-}]*!$/.test(position) ? position : undefined;
  } catch {
    return undefined;
  }
}

/** Throws if the options make no sense. A cursor may come from anyone, and only narrows the range. */
export function toQuery(schema: Schema, options: PageOptions = {}): Query {
  expect(isPlainObject(options as unknown), "The options of list", "an object", options);
  for (const name in options) {
    expect(OPTIONS.includes(name), "An option of list", `one of ${OPTIONS.join(", ")}`, name);
  }
  const { index, equals, prefix, from, to, reverse = false, limit = DEFAULT_LIMIT, cursor } =
    options;
  const order = schema.indexes.findIndex(({ name }) => name === index) + 1;
  expect(order || index === undefined, "index", `one that ${schema.path} declares`, index);
  expect(typeof reverse === "boolean", "reverse", "true or false", reverse);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    const given = typeof limit === "number" ? limit : `a value of type ${typeof limit}`;
    throw badRequest(`limit must be a whole number from 1 to ${MAX_LIMIT}, but got ${given}.`);
  }
  let query: Query = {
    order,
    reverse,
    limit,
    from: from === undefined ? "" : encodeKey(from, "from"),
    to: to === undefined ? END : encodeKey(to, "to"),
  };
  const narrow = (start: string) => query = within(query, start, start + END);
  if (prefix !== undefined) narrow(encodePrefix(prefix, "prefix"));
  // Also if it is undefined: `equals: c.caller?.id` must not list everybody's rows.
  if ("equals" in options) narrow(encodeKey(equals, "equals"));
  if (cursor === undefined || cursor === null) return query;
  const position = positionIn(cursor, tagOf(schema, query));
  if (position) return after(query, position);
  throw badRequest(
    "cursor must be one that list gave, for the same index and direction, since that index last changed.",
  );
}
