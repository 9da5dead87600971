import type { TopicValues } from "./instance.ts";

/** The objects in a `c.set` patch that did not count as changed. They may have been changed in place. */
export function maybeChangedInPlace(patch: object, changed: TopicValues): TopicValues {
  return Object.entries(patch).filter(([key, value]) =>
    typeof value === "object" && !changed.some(([topic]) => topic === key)
  );
}
