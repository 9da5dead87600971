import type { Ask } from "../actor/ask.ts";
import { cancellable } from "../base/cancellation.ts";
import { expectCalled } from "../middleware/scope.ts";
import { systemLocal } from "../middleware/system_local.ts";
import { type ActorResult, failure, handlerError } from "../base/result.ts";
import type { AskContext, AskMiddleware } from "../base/types.ts";
import { checkWith, type Schema } from "./schema.ts";

/** The asks to one actor that are held up by an async check, their own or an earlier one's. */
interface Line {
  length: number;
  /** Resolves when all of them have been passed on or answered. */
  passed: Promise<unknown>;
}

/**
 * Checks the payloads of the named asks, for every actor of the system; other asks pass through.
 * Asks reach an actor in the order sent, however long their checks take.
 */
export function createValidationMiddleware(schemas: Record<string, Schema>): AskMiddleware {
  expectCalled(schemas);
  const checks = new Map(
    Object.entries(schemas).map((
      [name, schema],
    ) => [name, checkWith(schema, `The schema of "${name}"`)]),
  );
  const linesIn = systemLocal<Line>();

  return (ctx, next) => async (asktype, payload) => {
    const { actorid, system: { maxQueuedAsks = Infinity, pendingTimeoutMs } = {} } =
      ctx as AskContext as Ask;
    const checking = checks.get(asktype)?.(payload) ?? [payload, null] as ActorResult;
    const passOn = (result: ActorResult) => result[1] ? result : next(asktype, result[0]);
    const lines = linesIn(ctx);
    if (Array.isArray(checking) && (checking[1] || !lines.has(actorid))) return passOn(checking);

    const checked = Promise.resolve(checking).catch(handlerError);
    const line = lines.get(actorid) ?? { length: 0, passed: Promise.resolve() };
    if (line.length > maxQueuedAsks) {
      return failure("MAILBOX_FULL", `${maxQueuedAsks} asks already wait for "${actorid}".`);
    }
    const ahead = line.passed;
    let leave!: (value?: unknown) => void;
    line.passed = new Promise((resolve) => leave = resolve);
    line.length++;
    lines.set(actorid, line);

    // Bounded, because a refinement that asks this same actor would wait behind its own check.
    const { signal } = ctx;
    const [, late] = await cancellable(
      { signal, timeoutMs: pendingTimeoutMs },
      (settle) => ahead.then(() => settle([null, null])),
    );
    const result: ActorResult = late
      ? [null, {
        ...late,
        errmsg: `${late.errmsg} An earlier ask to "${actorid}" is being validated.`,
      }]
      : await cancellable({ signal }, (settle) => checked.then(settle));
    const reply = passOn(result);
    ahead.then(() => {
      if (!--line.length) lines.delete(actorid);
      leave();
    });
    return reply;
  };
}
