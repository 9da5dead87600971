/** Why an ask failed. */
export interface ActorError {
  /** A stable code to branch on, such as `TIMEOUT` or one of your own. */
  errcode: string;
  /** A description for people. */
  errmsg: string;
  /** Details; what they are depends on the code. */
  errdata: unknown;
}

/** What an ask resolves to. Checking the error slot narrows the data slot. */
export type ActorResult<T = unknown> = [T, null] | [null, ActorError];

export function failure(errcode: string, errmsg: string, errdata?: unknown): [null, ActorError] {
  return [null, { errcode, errmsg, errdata }];
}

/** The message of whatever was thrown, even of a value that refuses to become a string. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    return typeof thrown;
  }
}

export function handlerError(thrown: unknown): [null, ActorError] {
  return failure("HANDLER_ERROR", messageOf(thrown), thrown);
}

export function unsupportedAsk(asktype: string, payload: unknown): [null, ActorError] {
  return failure("UNSUPPORTED_ASK", `No handler for the ask "${asktype}".`, payload);
}

/** Passes a result tuple on, and turns anything else that user code returned into an error. */
export function toResult(value: unknown): ActorResult {
  if (Array.isArray(value) && value.length === 2) {
    if (value[1] === null) return value as ActorResult;
    if (value[1]?.errcode) return [null, value[1]];
  }
  return failure(
    "HANDLER_ERROR",
    "A handler or middleware did not return [data, null] or [null, error].",
    value,
  );
}

/** For what `encode` or `decode` threw. */
export function notSerializable(thrown: unknown): [null, ActorError] {
  return failure("NOT_SERIALIZABLE", messageOf(thrown));
}
