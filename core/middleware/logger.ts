import { expectFunction } from "../base/options.ts";
import type { AskMiddleware } from "../base/types.ts";
import { type Scope, scoped } from "./scope.ts";

/** Options of `logger`. */
export interface LoggerOptions extends Scope {
  /** Gets each line. Default `console.log`. */
  log?: (line: string, details?: { payload: unknown; result: unknown }) => void;
  /** Also passes the payload and the result, which may hold secrets. Default false. */
  details?: boolean;
}

/** A name can come from a client, and must not be able to forge a line of its own. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, (character) => encodeURIComponent(character));
}

/** Logs one line for each ask, when it ends: `shop/basket add ok 0.2 ms`. */
export function logger(options: LoggerOptions = {}): AskMiddleware {
  const { log = (...args) => console.log("%s", ...args), details } = options;
  expectFunction(log, "log");
  return scoped(options, async ({ actorid, asktype, payload }, next) => {
    const start = performance.now();
    const result = await next();
    const ms = (performance.now() - start).toFixed(1);
    const line = oneLine(`${actorid} ${asktype} ${result[1]?.errcode ?? "ok"} ${ms} ms`);
    try {
      if (details) log(line, { payload, result });
      else log(line);
    } catch (error) {
      // The ask has taken effect, so the caller must still get its result.
      console.error(error);
    }
    return result;
  });
}
