import { decode, type Decoded } from "./decode.ts";
import { isPlainObject, type Json, type JsonObject } from "./json.ts";
import type { Patch } from "./patch.ts";

/** A shorter list is as quickly decoded item by item. */
const MIN_LENGTH = 64;

/** Decodes one value after another. Each shares with the last all that is unchanged. */
export class PatchedDecoder {
  readonly #memo: Decoded = new WeakMap();
  /** The decoded items of long lists, apart from the arrays given out, which a reader may reorder. */
  readonly #items = new WeakMap<Json[], unknown[]>();

  /** `patch`, if it is known, is what made `json` of `base`. */
  decode(json: Json, base?: Json, patch?: Patch): unknown {
    if (patch) this.#follow(base!, patch, json);
    return decode(json, this.#memo);
  }

  /** Takes a value, and its parts, for what `json` decodes to. It must be what that was encoded from. */
  adopt(json: Json, value: unknown): void {
    if (typeof json !== "object" || !json || typeof value !== "object" || !value) return;
    this.#memo.set(json, value);
    if (value instanceof Map || value instanceof Set) {
      return this.adopt(Object.values(json)[0]!, [...value]);
    }
    if (!Array.isArray(value) && !isPlainObject(value)) return;
    const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
    Object.values(json).forEach((member, at) => this.adopt(member, members[at]));
  }

  /** Makes the patched lists from runs of the old ones, which spares a look-up for each item. */
  #follow(base: Json, [kind, body]: Patch, json: Json): void {
    if (kind === "keys") {
      for (const [key, change] of Object.entries(body)) {
        if (change) this.#follow((base as JsonObject)[key]!, change, (json as JsonObject)[key]!);
      }
    }
    if (kind !== "items" || this.#memo.get(json as Json[])) return;
    const [old, list] = [base as Json[], json as Json[]];
    const before = list.length < MIN_LENGTH ? undefined : this.#itemsOf(old);
    const items: unknown[] = before ? new Array(list.length) : [];
    let at = 0;
    for (const [from, change] of body) {
      if (typeof change !== "number") {
        this.#follow(old[from]!, change, list[at]!);
        items[at] = before && decode(list[at]!, this.#memo);
        at++;
      } else if (!before) at += change;
      else for (let n = 0; n < change; n++) items[at++] = before[from + n];
    }
    if (!before) return;
    this.#items.set(list, items);
    this.#memo.set(list, items.slice());
  }

  #itemsOf(list: Json[]): unknown[] {
    return this.#items.get(list) ?? list.map((item) => decode(item, this.#memo));
  }
}
