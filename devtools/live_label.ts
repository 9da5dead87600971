import { parseLive, payloadOf } from "../core/topics/live_topic.ts";
import { encodeText } from "../core/values/encode.ts";

/**
 * The ask that a live topic stands for, and how it is shown: `latest({"limit":50})`. The payload goes
 * through `preview`, so that the label holds nothing that is redacted.
 */
export function liveLabel(
  topic: string,
  preview: (value: unknown, name: string) => unknown,
): [name: string, label: string] {
  const [query] = parseLive(topic);
  if (!query) return ["", "(malformed)"];
  const { name } = query;
  if (query.payload === undefined) return [name, `${name}()`];
  try {
    return [name, `${name}(${encodeText(preview(payloadOf(query), name), name)})`];
  } catch {
    return [name, `${name}(…)`];
  }
}
