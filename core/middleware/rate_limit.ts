import { expect } from "../base/options.ts";
import { failure } from "../base/result.ts";
import type { AskMiddleware } from "../base/types.ts";
import { type AskInfo, expectCalled, type Scope, scoped } from "./scope.ts";
import type { Ask } from "../actor/ask.ts";

/** Beyond this many keys in one window, the least recently admitted is forgotten. */
const MAX_KEYS = 100_000;

/** Options of `rateLimit`. */
export interface RateLimitOptions extends Scope {
  /** How many asks to admit within `windowMs`. */
  limit: number;
  /** The length of the sliding window. Default 1,000. */
  windowMs?: number;
  /** Asks with the same key share an allowance. Default: the actor, the ask and the caller. */
  key?: (ask: AskInfo) => string;
}

function perCallerAndAsk({ actorid, asktype, caller }: AskInfo): string {
  return JSON.stringify([actorid, asktype, caller?.type, caller?.id]);
}

/** Refuses asks beyond the limit with `RATE_LIMITED`, whose `errdata` is `{ retryAfterMs }`. */
export function rateLimit(options: RateLimitOptions): AskMiddleware {
  expectCalled(options);
  const { limit, windowMs = 1_000, key = perCallerAndAsk } = options ?? {};
  expect(Number.isInteger(limit) && limit > 0, "limit", "a whole number above 0", limit);
  expect(typeof windowMs === "number" && windowMs > 0, "windowMs", "a number above 0", windowMs);
  /** When each key's asks were admitted. The key that was admitted last comes last. */
  const admitted = new Map<string, number[]>();
  return scoped(options, (ask, next, ctx) => {
    // Changes have caused it, and not the caller.
    if ((ctx as Ask).observed === "again") return next();
    const now = Date.now();
    const id = key(ask);
    const times = admitted.get(id) ?? [];
    // A time in the future means that the clock was set back.
    while (now - times[0]! >= windowMs || times[0]! > now) times.shift();
    if (times.length >= limit) {
      const retryAfterMs = times[0]! + windowMs - now;
      const message = `More than ${limit} asks in ${windowMs} ms. Try again in ${retryAfterMs} ms.`;
      return Promise.resolve(failure("RATE_LIMITED", message, { retryAfterMs }));
    }
    times.push(now);
    admitted.delete(id);
    admitted.set(id, times);
    for (const [oldest, its] of admitted) {
      if (admitted.size <= MAX_KEYS && now - its.at(-1)! < windowMs) break;
      admitted.delete(oldest);
    }
    return next();
  });
}
