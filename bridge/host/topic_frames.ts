import type { Json, JsonObject } from "../../core/values/json.ts";
import { applyPatch, type Patch, type Segment } from "../../core/values/patch.ts";
import type { Revision } from "../../core/values/revision.ts";

/** Up to here a patch is sent even if the value is shorter, since it keeps the identity of items. */
const SHORT_PATCH_CHARACTERS = 1_000;

/** A patch that changes nothing, for a value that is published again. */
function identityOn(json: Json): Patch | undefined {
  if (Array.isArray(json)) return ["items", [[0, json.length]]];
  if (typeof json === "string" && json.length > SHORT_PATCH_CHARACTERS) return ["append", ""];
  if (typeof json === "object" && json) return ["keys", {}, {}];
}

/** The same patch for a client of the first release, which has to be sent grown text whole. */
function withoutAppends(base: Json, patch: Patch): Patch {
  if (patch[0] === "append") return ["set", applyPatch(base, patch)];
  if (patch[0] === "set") return patch;
  if (patch[0] === "items") {
    return [
      "items",
      patch[1].map(([index, change]): Segment =>
        typeof change === "number"
          ? [index, change]
          : [index, withoutAppends((base as Json[])[index]!, change)]
      ),
    ];
  }
  const changed = Object.entries(patch[1]).map((
    [key, change],
  ) => [key, change && withoutAppends((base as JsonObject)[key]!, change)]);
  return ["keys", Object.fromEntries(changed), patch[2]];
}

/** The text of each patch, since one may go into a feed for each connection. */
const patchTexts = /* @__PURE__ */ new WeakMap<Patch, string>();

function textOf(patch: Patch): string {
  let text = patchTexts.get(patch);
  if (!text) patchTexts.set(patch, text = JSON.stringify(patch));
  return text;
}

/** Chooses between a patch and the whole value, for the publishes of one topic. */
export class FrameBodies {
  /** The length of the value's text, when that was last made. */
  #length = 0;

  whole(json: Json): string {
    const text = JSON.stringify(json);
    this.#length = text.length;
    return text;
  }

  /** The kind of frame and its last field, for a client that has `before`. */
  after(
    before: Json | undefined,
    revision: Revision,
    appends: boolean,
  ): [kind: string, text: string] {
    const { json, base } = revision;
    const patch = json === before ? identityOn(json) : base === before ? revision.patch : undefined;
    if (!patch) return ["value", this.whole(json)];
    const text = appends ? textOf(patch) : JSON.stringify(withoutAppends(before!, patch));
    if (text.length <= Math.max(this.#length, SHORT_PATCH_CHARACTERS)) return ["patch", text];
    const whole = this.whole(json);
    return text.length < whole.length ? ["patch", text] : ["value", whole];
  }
}
