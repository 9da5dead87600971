import { currentVersion, type Versioning } from "../actor/versioning.ts";
import { expect, expectFunction, expectKnownOptions } from "../base/options.ts";
import { messageOf } from "../base/result.ts";
import { NotStorable } from "../durable/commit/stored_result.ts";
import { decode } from "../values/decode.ts";
import { type EncodeHooks, encodeText } from "../values/encode.ts";
import { isPlainObject } from "../values/json.ts";
import { fingerprint } from "./fingerprint.ts";
import { decodeKey, encodeKey } from "./key.ts";
import type { CollectionKey, CollectionOptions, IndexFunction } from "./types.ts";

/** Of a value's JSON, in UTF-8. With its key, a row then fits the 2 MB of a Durable Object's. */
export const MAX_VALUE_BYTES = 1_048_576;

const MAX_INDEXES = 32;

/** One `put` or `delete`. */
export interface Write {
  /** Encoded. */
  readonly key: string;
  /** `[version, value]` as JSON, or `null` for a row that is deleted. */
  readonly text: string | null;
  /** Its place in each order that it is in: its key first, then for each index, that key and its own. */
  readonly positions: readonly (string | undefined)[];
  /** The number that `append` must stay above from now on. */
  readonly serial: number;
  /** Set if the writer knows that no row has the key, so that the store need not be asked. */
  readonly isNew?: true;
}

interface Index {
  readonly name: string;
  readonly keyOf: IndexFunction<unknown, CollectionKey>;
  /** Differs whenever the index's keys are known to. */
  readonly print: string;
}

/** A collection's options, checked. */
export interface Declaration extends Pick<CollectionOptions<unknown>, "migrate"> {
  readonly version: number;
  readonly indexes: readonly Index[];
}

export function declare(options: CollectionOptions<unknown>): Declaration {
  expect(isPlainObject(options as unknown), "The options of collection", "an object", options);
  const { indexes = {}, migrate } = options;
  expectKnownOptions(options, "collection", "indexes", "version", "migrate");
  expect(isPlainObject(indexes as unknown), "indexes", "an object of functions", indexes);
  const entries = Object.entries(indexes);
  expect(entries.length <= MAX_INDEXES, "indexes", `${MAX_INDEXES} at most`, entries.length);
  const version = currentVersion(options as Versioning);
  return {
    version,
    ...migrate && { migrate },
    indexes: entries.map(([name, index]) => {
      if (typeof index === "function") {
        return { name, keyOf: index, print: `${version} ${fingerprint(index)}` };
      }
      expectFunction(index?.key, `indexes.${name}, or its key,`);
      const valid = Number.isInteger(index.version);
      expect(valid, `indexes.${name}.version`, "a whole number", index.version);
      return { name, keyOf: index.key, print: `${version} v${index.version}` };
    }),
  };
}

function isTooLarge(text: string): boolean {
  return text.length * 3 > MAX_VALUE_BYTES &&
    new TextEncoder().encode(text).length > MAX_VALUE_BYTES;
}

/** Turns one collection's keys and values into rows, and back. Order 0 is by key, and order 1 the first index. */
export class Schema {
  /** How errors name the collection. */
  readonly path: string;
  readonly version: number;
  readonly indexes: readonly Index[];
  readonly #migrate: Declaration["migrate"];
  readonly #losses: EncodeHooks;

  constructor(name: string, { version, indexes, migrate }: Declaration, losses: EncodeHooks) {
    this.path = `data.${name}`;
    this.version = version;
    this.indexes = indexes;
    this.#migrate = migrate;
    this.#losses = losses;
  }

  /** Throws unless this code can read rows that were stored under that version. */
  expectReadable(stored: number): void {
    const gap = `${this.path} has version ${stored} and the code has version ${this.version}`;
    if (stored > this.version) throw new Error(`${gap}, which is older.`);
    if (stored < this.version && !this.#migrate) {
      throw new Error(`${gap}, with no migrate function.`);
    }
  }

  keyOf(key: unknown): string {
    return encodeKey(key, `A key of ${this.path}`);
  }

  /** Throws if the row cannot be stored, or an index fails on it. */
  put(key: unknown, value: unknown): Write {
    const encoded = this.keyOf(key);
    let json;
    try {
      json = encodeText(value, this.path, this.#losses);
    } catch (error) {
      throw new NotStorable(messageOf(error));
    }
    if (isTooLarge(json)) {
      throw new RangeError(
        `A value of ${this.path} is over the limit of ${MAX_VALUE_BYTES} bytes, as JSON. Split it over several rows.`,
      );
    }
    const reachable = typeof key === "number" && key <= Number.MAX_SAFE_INTEGER;
    return this.adopt(encoded, `[${this.version},${json}]`, reachable ? Math.floor(key) : 0);
  }

  /** Indexes get what a read would give, so that a build finds the same keys as a `put`. */
  adopt(key: string, text: string, serial: number): Write {
    const value = this.indexes.length ? this.valueOf(key, text) : undefined;
    const positions = this.indexes.map((_, index) => this.positionOf(index + 1, key, value));
    return { key, text, positions: [key, ...positions], serial };
  }

  delete(key: unknown): Write {
    return { key: this.keyOf(key), text: null, positions: [], serial: 0 };
  }

  /** A new copy of a row's value, in the code's version. */
  valueOf(key: string, text: string): unknown {
    try {
      const [version, json] = JSON.parse(text);
      if (version === this.version) return decode(json);
      this.expectReadable(version);
      const value = this.#migrate!(decode(json), version);
      const given = value !== undefined && !(value instanceof Promise);
      expect(given, "The result of migrate", "the new value", value);
      return value;
    } catch (cause) {
      throw new Error(`Cannot read ${this.#nameOf(key)}: ${messageOf(cause)}`, { cause });
    }
  }

  /** `undefined` if the row is not in that index. */
  positionOf(order: number, key: string, value: unknown): string | undefined {
    const { name, keyOf } = this.indexes[order - 1]!;
    try {
      const indexKey = keyOf(value, decodeKey(key)[0]) ?? undefined;
      return indexKey === undefined ? undefined : encodeKey(indexKey, "Its key") + key;
    } catch (cause) {
      const message = `The index "${name}" fails on ${this.#nameOf(key)}: ${messageOf(cause)}`;
      throw new Error(message, { cause });
    }
  }

  /** Where a stored row has its entry. One on which the index fails has none. */
  storedPositionOf(order: number, key: string, text: string): string | undefined {
    try {
      return this.positionOf(order, key, this.valueOf(key, text));
    } catch {
      return undefined;
    }
  }

  #nameOf(key: string): string {
    return `the row ${JSON.stringify(decodeKey(key)[0])} of ${this.path}`;
  }
}
