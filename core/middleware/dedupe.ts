import type { ActorResult } from "../base/result.ts";
import type { AskContext, AskMiddleware } from "../base/types.ts";
import { systemLocal } from "./system_local.ts";
import { type AskInfo, type Scope, scoped } from "./scope.ts";
import type { Ask } from "../actor/ask.ts";

/** Options of `dedupe`. */
export interface DedupeOptions extends Scope {
  /**
   * Says which payloads are the same; `undefined` means that this one is like no other. By default
   * payloads of plain objects, arrays, dates and primitives are compared by content.
   */
  key?: (ask: AskInfo) => string | undefined;
}

/** Equal for equal plain data. `JSON.stringify` alone would take two different Maps for one. */
function fingerprint(value: unknown): unknown {
  if (typeof value === "function" || typeof value === "symbol") throw value;
  if (typeof value !== "object" || !value) return `${typeof value} ${value}`;
  if (value instanceof Date) return `date ${value.getTime()}`;
  if (Array.isArray(value)) return value.map(fingerprint);
  if (Object.getPrototypeOf(value) !== Object.prototype) throw value;
  const entries = Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1);
  return { entries: entries.map(([key, item]) => [key, fingerprint(item)]) };
}

function contentKey({ payload }: AskInfo): string | undefined {
  try {
    return JSON.stringify(fingerprint(payload));
  } catch {
    // A class instance or a cycle: not known to equal anything.
    return undefined;
  }
}

/** Lets an ask share the result of an equal one, by the same caller, that is still under way. */
export function dedupe(options: DedupeOptions = {}): AskMiddleware {
  const { key = contentKey } = options;
  const runningIn = systemLocal<{ ctx: AskContext; reply: Promise<ActorResult> }>();
  return scoped(options, async (ask, next, ctx) => {
    // An observer needs a run that begins after the last change, and whose reads are noted.
    const payloadKey = (ctx as Ask).observed ? undefined : key(ask);
    if (payloadKey === undefined) return next();
    const running = runningIn(ctx);
    const id = JSON.stringify([
      ask.actorid,
      ask.asktype,
      ask.caller?.type,
      ask.caller?.id,
      payloadKey,
    ]);
    for (let first; (first = running.get(id));) {
      const result = await first.reply;
      // A failure caused by the first caller giving up is not this caller's.
      if (!result[1] || !first.ctx.signal.aborted) return [...result];
    }
    const reply = next().finally(() => running.delete(id));
    running.set(id, { ctx, reply });
    return reply;
  });
}
