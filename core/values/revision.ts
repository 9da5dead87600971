import { diff, type Difference } from "./diff.ts";
import { encode, type EncodeHooks } from "./encode.ts";
import { isDeeplyFrozen } from "./frozen.ts";
import type { Json } from "./json.ts";
import { applyPatch, type Patch } from "./patch.ts";

/**
 * A published value as JSON, and how it follows from the one before. The JSON is never changed, and
 * shares all that is the same with its base. So a change is found once, and the store, subscribers
 * and other processes all use that patch.
 */
export class Revision {
  readonly json: Json;
  /** The JSON that `patch` applies to. If there is no patch and it is `json`, nothing has changed. */
  readonly base: Json | undefined;
  readonly patch: Patch | undefined;
  /** The value itself, if it is a deeply frozen object. */
  readonly frozen: object | undefined;
  readonly losses: Difference["losses"];

  constructor(
    json: Json,
    base?: Json,
    patch?: Patch,
    frozen?: object,
    losses?: Difference["losses"],
  ) {
    this.losses = losses;
    this.json = json;
    this.base = base;
    this.patch = patch;
    this.frozen = frozen;
  }

  get changed(): boolean {
    return this.json !== this.base;
  }
}

/** The revision that `value` is, after `last`. Throws if it cannot be encoded. */
export function revise(
  last: Revision | undefined,
  value: unknown,
  name: string,
  hooks?: EncodeHooks,
): Revision {
  if (typeof value === "boolean" || (value && Number.isFinite(value))) {
    return new Revision(value as Json, last?.json);
  }
  const ifFrozen = (frozen: boolean) =>
    frozen && value && typeof value === "object" ? value : undefined;
  if (!last) {
    const json = encode(value, name, hooks);
    return new Revision(json, undefined, undefined, ifFrozen(isDeeplyFrozen(value)));
  }
  const { patch, frozen, losses } = diff(last.json, value, name, last.frozen);
  // For the report with the path. It goes over the whole value, so only a new kind of loss is worth it.
  if (hooks && losses && [...losses].some((what) => !last.losses?.has(what))) {
    encode(value, name, hooks);
  }
  // Text that is put together again would be copied once more, to be compared with the next.
  const json = typeof value === "string" ? value : patch ? applyPatch(last.json, patch) : last.json;
  const step = patch?.[0] === "set" ? undefined : patch;
  return new Revision(json, last.json, step, ifFrozen(frozen), losses);
}
