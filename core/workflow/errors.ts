import { expect } from "../base/options.ts";
import { type ActorError, failure, handlerError, messageOf } from "../base/result.ts";
import { loadResult, storeResult } from "../durable/commit/stored_result.ts";

/** Of an error as JSON. Ten of them are kept for each step. */
const MAX_ERROR_CHARACTERS = 10_000;

/** What `w.fail` makes. */
export class WorkflowError extends Error implements ActorError {
  override readonly name = "WorkflowError";
  readonly errcode: string;
  readonly errmsg: string;
  readonly errdata: unknown;

  constructor({ errcode, errmsg, errdata }: ActorError) {
    super(errmsg);
    this.errcode = errcode;
    this.errmsg = errmsg;
    this.errdata = errdata;
  }
}

export function fail(code: string, message: string = code, data?: unknown): WorkflowError {
  expect(code && typeof code === "string", "The error code", "a string", code);
  return new WorkflowError(failure(code, message, data)[1]);
}

/** A copy of the error that can be stored, and is not too large for that. */
export function storable(error: ActorError): ActorError {
  const stored = storeResult([null, error]);
  if (JSON.stringify(stored).length <= MAX_ERROR_CHARACTERS) return loadResult(stored)[1]!;
  return failure(error.errcode, messageOf(error.errmsg).slice(0, MAX_ERROR_CHARACTERS / 10))[1];
}

export function errorOf(thrown: unknown): ActorError {
  if (!(thrown instanceof WorkflowError)) return storable(handlerError(thrown)[1]);
  return storable(failure(thrown.errcode, thrown.errmsg, thrown.errdata)[1]);
}

/** What a failed step throws into the run. It is made from the stored error, so a replay gets the same. */
export function thrownFor(error: ActorError): Error {
  const copy = storable(error);
  const thrown = copy.errcode === "HANDLER_ERROR" && copy.errdata;
  return thrown instanceof Error ? thrown : new WorkflowError(copy);
}

/** The code does not fit the history, or a limit. The run stops as it is, and nothing is undone. */
export function stopped(why: string): ActorError {
  return failure("RUN_STOPPED", `${why} Nothing is lost: retry the run once the code is right.`)[1];
}
