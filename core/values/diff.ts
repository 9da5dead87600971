import { align, type Items } from "./align.ts";
import { decode } from "./decode.ts";
import { encode, type EncodeHooks } from "./encode.ts";
import { isDeeplyFrozen, isLocked } from "./frozen.ts";
import { isPlainObject, type Json, type JsonObject, put } from "./json.ts";
import { likeness } from "./likeness.ts";
import { escapeKey, isJsonObject, matches, noteSubclass } from "./matches.ts";
import type { Patch } from "./patch.ts";

/** Shorter text is sent whole. */
const MIN_APPEND_LENGTH = 64;

/** Stands for an earlier value that is not known. No value is identical to it. */
const UNKNOWN = {};

type Fields = Record<string, unknown>;

/** JavaScript sorts these keys itself, so a patch need not keep their order. */
function isIndex(key: string): boolean {
  return `${+key >>> 0}` === key && key !== "4294967295";
}

/**
 * One walk over a value and the JSON that was kept of it, which allocates only for what differs.
 * The value may have been changed in place, so its identity proves nothing, unless it is deeply
 * frozen: each `twin` is the part of an earlier, deeply frozen value that the JSON was made from.
 */
class Differ {
  /** Whether all that it has seen is deeply frozen. */
  frozen = true;
  losses: Set<string> | undefined;
  readonly #hooks: EncodeHooks = { onLoss: (_, __, what) => (this.losses ??= new Set()).add(what) };
  #depth = 0;

  diff(kept: Json, value: unknown, twin: unknown): Patch | undefined {
    if (typeof value === "object" && value) {
      if (value === twin) return;
      this.frozen &&= isLocked(value);
      if (Array.isArray(value) && Array.isArray(kept)) {
        noteSubclass(value, Array, this.#hooks);
        return this.#list(kept, value, twin);
      }
      if (isJsonObject(kept)) {
        if (isPlainObject(value)) return this.#record(kept, value, twin);
        const tag = value instanceof Map ? "$map" : value instanceof Set ? "$set" : "";
        if (tag && Array.isArray(kept[tag])) {
          noteSubclass(value, tag === "$map" ? Map : Set, this.#hooks);
          const patch = value instanceof Map
            ? this.#map(kept[tag] as [Json, Json][], value, twin)
            : this.#list(kept[tag], [...value as Set<unknown>], twin instanceof Set && [...twin]);
          return patch && ["keys", { [tag]: patch }, {}];
        }
      }
    }
    if (matches(kept, value, this.#hooks)) return;
    const grown = typeof kept === "string" && typeof value === "string" &&
      kept.length >= MIN_APPEND_LENGTH && value.slice(0, kept.length) === kept;
    return grown ? ["append", value.slice(kept.length)] : ["set", this.#encode(value, this.#depth)];
  }

  #equals(kept: Json, value: unknown, twin: unknown): boolean {
    if (value === twin && value !== 0) return true;
    if (!matches(kept, value, this.#hooks)) return false;
    this.frozen &&= isDeeplyFrozen(value);
    return true;
  }

  #member(kept: Json, value: unknown, twin: unknown): Patch | undefined {
    this.#depth++;
    const patch = this.diff(kept, value, twin);
    this.#depth--;
    return patch;
  }

  #encode(value: unknown, depth = this.#depth + 1): Json {
    const json = encode(value, "", this.#hooks);
    // It throws if the part is nested too deeply where it is going.
    if (depth) decode(json, undefined, depth);
    this.frozen &&= isDeeplyFrozen(value);
    return json;
  }

  #list(kept: Json[], values: unknown[], twin: unknown): Patch | undefined {
    const twins = Array.isArray(twin) ? twin : undefined;
    return align(kept, {
      length: values.length,
      equals: (at, from) => this.#equals(kept[from]!, values[at], twins ? twins[from] : UNKNOWN),
      likeness: (at, from) => likeness(kept[from], values[at]),
      diff: (at, from) => this.#member(kept[from]!, values[at], twins?.[from]),
      encode: (at) => this.#encode(values[at]),
    });
  }

  #map(kept: [Json, Json][], map: Map<unknown, unknown>, twin: unknown): Patch | undefined {
    const [keys, values] = [[...map.keys()], [...map.values()]];
    const twins = twin instanceof Map ? [...twin.values()] : undefined;
    const sameKey = (at: number, from: number) => this.#equals(kept[from]![0], keys[at], UNKNOWN);
    const items: Items = {
      length: keys.length,
      equals: (at, from) =>
        sameKey(at, from) &&
        this.#equals(kept[from]![1], values[at], twins ? twins[from] : UNKNOWN),
      likeness: (at, from) => +sameKey(at, from),
      diff: (at, from) => {
        if (!sameKey(at, from)) return ["set", items.encode(at)];
        const patch = this.#member(kept[from]![1], values[at], twins?.[from]);
        return patch && ["items", [[0, 1], [1, patch]]];
      },
      encode: (at) => [this.#encode(keys[at]), this.#encode(values[at])],
    };
    return align(kept, items);
  }

  #record(kept: JsonObject, value: Fields, twin: unknown): Patch | undefined {
    const old = Object.keys(kept);
    const twins = isPlainObject(twin) ? twin : undefined;
    let changed: Record<string, Patch | null> | undefined;
    let appended: JsonObject | undefined;
    let [next, inOrder] = [0, true];
    for (const key of Object.keys(value)) {
      const name = escapeKey(key);
      // From the first key that is new or has moved back, all the rest are appended.
      const stays = inOrder && (name === old[next] ||
        (Object.hasOwn(kept, name) && !(changed && Object.hasOwn(changed, name))));
      if (!stays) {
        inOrder &&= isIndex(key);
        put(appended ??= {}, name, this.#encode(value[key]));
        continue;
      }
      for (; old[next] !== name; next++) put(changed ??= {}, old[next]!, null);
      next++;
      const patch = this.#member(kept[name]!, value[key], twins?.[key]);
      if (patch) put(changed ??= {}, name, patch);
    }
    for (; next < old.length; next++) put(changed ??= {}, old[next]!, null);
    if (changed || appended) return ["keys", changed ?? {}, appended ?? {}];
  }
}

export interface Difference {
  /** Unset if nothing has changed. */
  readonly patch: Patch | undefined;
  /** Whether the value is deeply frozen, and so can be the next call's `frozenBefore`. */
  readonly frozen: boolean;
  /** The kinds of part that may not come back as they were. `encode` can tell where they are. */
  readonly losses: ReadonlySet<string> | undefined;
}

/**
 * How a value differs from the JSON that was kept of it. The patch is small when little has changed,
 * and not always minimal. Throws as `encode` does.
 */
export function diff(
  kept: Json,
  value: unknown,
  name: string,
  frozenBefore?: object,
): Difference {
  const differ = new Differ();
  try {
    const patch = differ.diff(kept, value, frozenBefore);
    return { patch, frozen: differ.frozen, losses: differ.losses };
  } catch (error) {
    // For the error with the whole path.
    encode(value, name);
    throw error;
  }
}
