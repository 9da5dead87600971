import { failure, notSerializable } from "../base/result.ts";
import { decode } from "../values/decode.ts";
import { type EncodeHooks, encodeText } from "../values/encode.ts";
import { WorkflowError } from "./errors.ts";

/** Of a value's JSON, as UTF-8. Two of them fit in a row, even with each character escaped again. */
export const MAX_VALUE_BYTES = 250_000;

/**
 * The text under which a value is kept. The run is always given what that reads back as, so it is
 * the same live and in a replay. Throws a `WorkflowError` if there can be none.
 */
export function textOf(value: unknown, what: string, hooks?: EncodeHooks): string {
  let text: string;
  try {
    text = encodeText(value, "value", hooks);
  } catch (thrown) {
    const [, error] = notSerializable(thrown);
    throw new WorkflowError({ ...error, errmsg: `${what} cannot be stored. ${error.errmsg}` });
  }
  const bytes = text.length * 3 > MAX_VALUE_BYTES ? new TextEncoder().encode(text).length : 0;
  if (bytes <= MAX_VALUE_BYTES) return text;
  const message =
    `${what} has ${bytes} bytes, and the limit is ${MAX_VALUE_BYTES}. Keep it elsewhere, and pass on its key.`;
  throw new WorkflowError(failure("TOO_LARGE", message)[1]);
}

export function valueOf(text: string | undefined): unknown {
  return text === undefined ? text : decode(JSON.parse(text));
}
