import { type ActorError, failure } from "./result.ts";

/** The codes by which Greenroom says that an ask has not taken effect. docs/reference/errors.md lists them. */
const REFUSAL =
  /^(ACTOR_(NOT_FOUND|STOPPED|FAILED)|ALREADY_EXISTS|BAD_REQUEST|CONFLICT|DEADLOCK|FORBIDDEN|MAILBOX_FULL|PROTOCOL_MISMATCH|RATE_LIMITED|RUN_ENDED|UNAUTHENTICATED|UNSUPPORTED_ASK|VALIDATION_ERROR)$/;

export function isRefusal({ errcode }: ActorError): boolean {
  return REFUSAL.test(errcode);
}

/** The answer to a refused ask that was sent or tried before, and may have taken effect then. */
export function refusedAgain({ errcode, errmsg }: ActorError): ActorError {
  const message = `An earlier try may have taken effect, and this one got ${errcode}.`;
  // What made an actor fail stays on the server.
  return failure("INTERRUPTED", errcode === "ACTOR_FAILED" ? message : `${message} ${errmsg}`)[1];
}
