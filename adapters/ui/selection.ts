import { isPlainObject } from "../../core/values/json.ts";
import type { Box } from "./topic_observer.ts";

/** A selection with more parts than this is not compared, and counts as changed. */
const MAX_PARTS = 10_000;

/**
 * A value's content as a flat list. Comparing with this, and not with the last value itself, is
 * what notices a change made in place.
 */
function contentOf(value: unknown): unknown[] | undefined {
  const content: unknown[] = [];
  const waiting = [value];
  for (const item of waiting) {
    const parts = isPlainObject(item)
      ? Object.entries(item).flat()
      : (Array.isArray(item) || item instanceof Set || item instanceof Map) && [...item];
    if (item instanceof Date) content.push(Date, item.getTime());
    else if (!parts) content.push(item);
    else if (waiting.length + parts.length > MAX_PARTS) return;
    else {
      content.push(Object.getPrototypeOf(item), parts.length);
      waiting.push(...parts);
    }
  }
  return content;
}

export type Select = (
  source: Box,
  selector: (value: never) => unknown,
  isEqual?: (a: never, b: never) => boolean,
) => Box;

/** Returns a function that applies a selector, and gives the same box while the selection is equal. */
export function createSelection(): Select {
  let last:
    | { source: Box; selector: unknown; box: Box; content: unknown[] | undefined }
    | undefined;
  return (source, selector, isEqual) => {
    if (last?.source === source && last.selector === selector) return last.box;
    const value = selector(source.value as never);
    const content = isEqual ? undefined : contentOf(value);
    const before = last?.content;
    const same = last &&
      (isEqual
        ? isEqual(last.box.value as never, value as never)
        : content && content.length === before?.length &&
          content.every((part, index) => Object.is(part, before[index])));
    last = { source, selector, content, box: same ? last!.box : { value } };
    return last.box;
  };
}
