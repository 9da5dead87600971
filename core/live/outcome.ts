import { type ActorResult, failure, messageOf, notSerializable } from "../base/result.ts";
import { type LiveValue, liveValue, resultIn } from "../topics/live_topic.ts";
import { decode } from "../values/decode.ts";
import { diff } from "../values/diff.ts";
import { encode, type EncodeHooks } from "../values/encode.ts";
import type { Json } from "../values/json.ts";
import { applyPatch } from "../values/patch.ts";
import { Revision } from "../values/revision.ts";

function jsonOf(result: ActorResult, name: string, hooks?: EncodeHooks): Json {
  try {
    return encode(liveValue(result), name, hooks);
  } catch (thrown) {
    const [, error] = result;
    // An error's code matters more to the caller than its data.
    const plain = error && failure(messageOf(error.errcode), messageOf(error.errmsg));
    return encode(liveValue(plain ?? notSerializable(thrown)), name);
  }
}

/** A copy of a result. Observers that had the same before share the patch to it. */
export class Outcome {
  #json: Json;
  /** Whether `#json` has been given out. Until then it may be replaced by one that shares more. */
  #fixed = false;
  #whole: Revision | undefined;
  readonly #after = new WeakMap<object, Revision | undefined>();

  constructor(result: ActorResult, name: string, hooks?: EncodeHooks) {
    this.#json = jsonOf(result, name, hooks);
  }

  copy(): ActorResult {
    return resultIn(decode(this.#json) as LiveValue);
  }

  /** `undefined` if it does not differ. */
  after(last: Revision | undefined): Revision | undefined {
    if (!last) return (this.#fixed = true, this.#whole ??= new Revision(this.#json));
    const base = last.json as object & Json;
    if (this.#after.has(base)) return this.#after.get(base);
    const { patch } = diff(base, decode(this.#json), "result");
    if (!this.#fixed) this.#json = patch ? applyPatch(base, patch) : base;
    this.#fixed = true;
    const revision = patch &&
      new Revision(this.#json, base, patch[0] === "set" ? undefined : patch);
    this.#after.set(base, revision);
    return revision;
  }
}
