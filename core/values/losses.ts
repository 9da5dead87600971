import type { EncodeHooks } from "./encode.ts";

/** How many different losses an owner remembers. Beyond that it starts again. */
const MAX_REMEMBERED = 1_000;

const reported = /* @__PURE__ */ new WeakMap<object, Set<string>>();

/**
 * Hooks that report what will not come back as it was. `owner` is the system, host or client, which
 * hears of each loss once for each name that is encoded, however many values and actors have it.
 */
export function reportingLosses(owner: object, report: (error: Error) => void): EncodeHooks {
  return {
    onLoss(name, path, what) {
      let known = reported.get(owner);
      if (!known || known.size > MAX_REMEMBERED) reported.set(owner, known = new Set());
      if (known.has(name + what)) return;
      known.add(name + what);
      report(new TypeError(`Cannot keep ${path}: it is ${what}.`));
    },
  };
}
