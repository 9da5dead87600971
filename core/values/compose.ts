import { bisect } from "../base/sorted_map.ts";
import { type JsonObject, put } from "./json.ts";
import { addRun, applyPatch, type Patch, type Segment } from "./patch.ts";

type KeysPatch = Extract<Patch, { 0: "keys" }>;

function composeKeys(first: KeysPatch, second: KeysPatch): Patch {
  const changed = { ...first[1] };
  const appended: JsonObject = { ...first[2] };
  for (const [key, change] of Object.entries(second[1])) {
    if (!Object.hasOwn(appended, key)) {
      const earlier = Object.hasOwn(changed, key) && changed[key];
      put(changed, key, change && earlier ? compose(earlier, change) : change);
    } else if (change) put(appended, key, applyPatch(appended[key]!, change));
    else delete appended[key];
  }
  return ["keys", changed, { ...appended, ...second[2] }];
}

function composeItems(first: Segment[], second: Segment[]): Patch {
  /** Where each of the first's segments starts, in the list that it makes. */
  const starts = [0];
  for (const [, change] of first) {
    starts.push(starts.at(-1)! + (typeof change === "number" ? change : 1));
  }
  function segmentAt(index: number): number {
    if (!(index >= 0 && index < starts.at(-1)!)) throw new TypeError("The patch does not fit.");
    return bisect(starts, (start) => start <= index) - 1;
  }

  const segments: Segment[] = [];
  for (const [index, change] of second) {
    if (typeof change === "number") {
      for (let [at, end] = [index, index + change]; at < end;) {
        const place = segmentAt(at);
        const [from, earlier] = first[place]!;
        const count = Math.min(starts[place + 1]!, end) - at;
        if (typeof earlier === "number") addRun(segments, from + at - starts[place]!, count);
        else segments.push([from, earlier]);
        at += count;
      }
    } else if (change[0] === "set") segments.push([0, change]);
    else {
      const place = segmentAt(index);
      const [from, earlier] = first[place]!;
      segments.push(
        typeof earlier === "number"
          ? [from + index - starts[place]!, change]
          : [from, compose(earlier, change)],
      );
    }
  }
  return ["items", segments];
}

/** One patch that does what the two do in turn. Its cost follows the patches, and not the value. */
function compose(first: Patch, second: Patch): Patch {
  if (second[0] === "set") return second;
  if (first[0] === "set") return ["set", applyPatch(first[1], second)];
  if (first[0] === "append" && second[0] === "append") return ["append", first[1] + second[1]];
  if (first[0] === "keys" && second[0] === "keys") return composeKeys(first, second);
  if (first[0] === "items" && second[0] === "items") return composeItems(first[1], second[1]);
  throw new TypeError("The patch does not fit.");
}

/** One patch for a series of one or more. By halves, so that no patch is copied more than a few times. */
export function composeAll(patches: readonly Patch[]): Patch {
  if (patches.length === 1) return patches[0]!;
  const half = patches.length >> 1;
  return compose(composeAll(patches.slice(0, half)), composeAll(patches.slice(half)));
}
