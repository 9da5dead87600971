// The operations that wait: for a time, for a signal, and for another actor's reply.
import { expect, expectAmounts } from "../base/options.ts";
import { randomId } from "../base/random_id.ts";
import type { ActorResult } from "../base/result.ts";
import type { Signals } from "./signals.ts";
import type { Operation, Task } from "./task.ts";
import { valueOf } from "./values.ts";

/** A stored wait keeps the time that it was given, whatever the code now says. */
function waitOnce(task: Task, fields: () => Parameters<Task["wait"]>[0]): void {
  task.wait(task.entry?.status === "waiting" ? undefined : fields());
}

export function sleeping(until: number | Date): Operation {
  const isDate = until instanceof Date;
  expect(
    Number.isFinite(+until) && (isDate || typeof until === "number"),
    "The time to sleep",
    "milliseconds or a Date",
    `${until}`,
  );
  return {
    start: (task) => waitOnce(task, () => ({ due: isDate ? +until : Date.now() + until })),
    due: ({ entry }) => [entry!.due!, entry!.order],
    proceed: (task) => task.finish({}),
  };
}

export function receiving(signals: Signals, signal: string, timeoutMs = Infinity): Operation {
  expectAmounts({ timeoutMs });
  /** One that came after the time was up is for a later `receive`, however late this looks. */
  const inTime = ({ entry }: Task) => {
    const first = signals.first(signal);
    return first && first[1].at <= (entry!.due ?? Infinity) ? first : undefined;
  };
  return {
    start(task) {
      const { status, signal: stored, due = Date.now() + timeoutMs } = task.entry ?? {};
      const goesOn = status === "waiting" && stored === signal;
      task.wait(goesOn ? undefined : { signal, ...due < Infinity && { due } });
    },
    due(task) {
      const [key, row] = inTime(task) ?? [];
      const { due, order } = task.entry!;
      // Signals go by the order of their arrival, which a clock that was set back would not keep.
      return row ? [Math.min(row.at, Date.now()), key!] : due === undefined ? due : [due, order];
    },
    proceed(task) {
      const first = inTime(task);
      if (first) signals.remove(first);
      task.finish(first ? { value: first[1].value } : {});
    },
  };
}

/** `send` is called once, with the token that the reply has to come with, and whether that is for a `retry`. */
export function requesting(
  signals: Signals,
  send: (token: string, again: boolean) => void,
  undo: Operation["undo"],
  abort?: () => void,
): Operation {
  const replyTo = ({ entry }: Task) => signals.first(entry!.token!, true);
  return {
    undo,
    start(task) {
      const token = task.entry?.token ?? randomId();
      if (!task.entry?.token) send(token, !!task.entry?.reopened);
      waitOnce(task, () => ({ token, ...undo && !task.scope.ofUndo && { undoable: true } }));
    },
    due(task) {
      const [key, row] = replyTo(task) ?? [];
      return row && [Math.min(row.at, Date.now()), key!];
    },
    proceed(task) {
      const reply = replyTo(task)!;
      signals.remove(reply);
      const { value } = reply[1];
      task.finish({ value, ...(valueOf(value) as ActorResult)[1] && { declined: true } });
    },
    abort: (task) => void (task.entry?.status === "waiting" && !replyTo(task) && abort?.()),
  };
}
