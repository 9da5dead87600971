import { expect, expectKnownOptions } from "../base/options.ts";
import { type ActorResult, failure, messageOf } from "../base/result.ts";
import { fromBase64, toBase64 } from "../values/binary.ts";
import { digest } from "./host/digest.ts";
import { type ActorKey, isKey } from "./key.ts";
import { hasPrefix, type KeyQuery } from "./key_order.ts";
import { expectType, type KeyPage, type ListOptions } from "./ref.ts";

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1_000;

/** As JSON. */
const MAX_PREFIX_CHARACTERS = 16_384;

/** A checksum of the list and the key, and then the key. It is safe in a URL, and is no secret. */
function cursorAt({ type, prefix }: Pick<KeyQuery, "type" | "prefix">, key: ActorKey): string {
  const text = toBase64(new TextEncoder().encode(JSON.stringify(key)));
  return `${digest(JSON.stringify([type, prefix, key])).slice(0, 16)}.${
    text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")
  }`;
}

function keyIn(cursor: string): unknown {
  try {
    const text = cursor.split(".")[1]!.replaceAll("-", "+").replaceAll("_", "/");
    return JSON.parse(new TextDecoder().decode(fromBase64(text)));
  } catch {
    return undefined;
  }
}

/** Throws if the options make no sense. */
function queryOf(type: string, options: ListOptions): KeyQuery {
  const isObject = options && typeof options === "object" && !Array.isArray(options);
  expect(isObject, "The options of list", "an object", options);
  const { prefix: given, cursor, limit = DEFAULT_LIMIT } = options;
  expectKnownOptions(options, "list", "prefix", "cursor", "limit");
  const inRange = Number.isInteger(limit) && limit >= 1 && limit <= MAX_LIMIT;
  expect(inRange, "limit", `a whole number from 1 to ${MAX_LIMIT}`, limit);
  expect(given === undefined || isKey(given), "prefix", "a string or an array of strings", given);
  const { length } = JSON.stringify(given ?? "");
  expect(
    length <= MAX_PREFIX_CHARACTERS,
    "prefix",
    `at most ${MAX_PREFIX_CHARACTERS} characters as JSON`,
    length,
  );
  const prefix = typeof given === "object" ? [...given] : given;
  if (cursor === undefined || cursor === null) return { type, prefix, after: undefined, limit };
  const after = keyIn(cursor);
  // Anyone can work out a checksum, and a prefix may be all that keeps tenants apart.
  if (!isKey(after) || !hasPrefix(after, prefix) || cursorAt({ type, prefix }, after) !== cursor) {
    throw new TypeError(`The cursor is not from a list of "${type}" with this prefix.`);
  }
  return { type, prefix, after, limit };
}

/** One page of the keys that `find` knows. Bad options are a result too, as a cursor often comes from outside. */
export async function listPage(
  actors: object,
  type: string,
  options: ListOptions = {},
  find: (query: KeyQuery) => Promise<ActorResult<ActorKey[]>>,
): Promise<ActorResult<KeyPage>> {
  let query: KeyQuery;
  try {
    expectType(actors, type);
    query = queryOf(type, options);
  } catch (error) {
    const code = Object.hasOwn(actors, type) ? "BAD_REQUEST" : "ACTOR_NOT_FOUND";
    return failure(code, messageOf(error));
  }
  // One more tells whether there is another page.
  const [found, error] = await find({ ...query, limit: query.limit + 1 });
  if (error) return [null, error];
  const keys = found.slice(0, query.limit);
  const cursor = found.length > keys.length ? cursorAt(query, keys.at(-1)!) : undefined;
  return [{ keys, cursor }, null];
}
