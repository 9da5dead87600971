import { expectNames } from "../base/options.ts";
import type { ActorResult } from "../base/result.ts";
import type { AskContext, AskMiddleware } from "../base/types.ts";

/** Which asks a middleware applies to. Others pass through untouched. */
export interface Scope {
  /** Ask names. Default: all. */
  asks?: readonly string[];
  /** Actor ids, as `widgetid/address`. Default: all. */
  actors?: readonly string[];
}

/** One ask, as a middleware's callbacks see it. */
export interface AskInfo {
  /** The id of the actor that was asked. */
  readonly actorid: string;
  /** The ask's name. */
  readonly asktype: string;
  /** The ask's payload. */
  readonly payload: unknown;
  /** Set behind a server. */
  readonly caller: AskContext["caller"];
}

/** Throws if a function that makes middleware is being run as one, and so has got an ask's context. */
export function expectCalled(options: unknown): void {
  if (typeof (options as Partial<AskContext> | undefined)?.actorid === "string") {
    throw new TypeError("A built-in middleware has to be called first, as in use(logger()).");
  }
}

/** Middleware that calls `around` for the asks in scope; `next` passes the ask on as it is. */
export function scoped(
  scope: Scope,
  around: (ask: AskInfo, next: () => Promise<ActorResult>, ctx: AskContext) => Promise<ActorResult>,
): AskMiddleware {
  expectCalled(scope);
  const { asks, actors } = scope;
  expectNames(asks ?? [], "asks");
  expectNames(actors ?? [], "actors");
  return (given, next) => (asktype, payload) => {
    // A unit test may give no more than the actor's id.
    const ctx: AskContext = "signal" in (given as object)
      ? given
      : { ...given, signal: new AbortController().signal };
    const { actorid, caller } = ctx;
    if (asks?.includes(asktype) === false || actors?.includes(actorid) === false) {
      return next(asktype, payload);
    }
    return around({ actorid, asktype, payload, caller }, () => next(asktype, payload), ctx);
  };
}
