import type { Plan, ScheduledAsk, Timetable } from "../../actor/schedule.ts";
import type { ScheduleEntry } from "../../base/types.ts";

/** A timetable as one transaction sees it. Each change is handed to `defer`, to be made at its end. */
export function pendingTimetable(real: Timetable, defer: (change: () => void) => void): Timetable {
  const pending = new Map<string, string>();
  /** What it has added, or with `undefined` cancelled, by id. */
  const changed = new Map<string, ScheduleEntry | undefined>();
  const has = (id: string) => changed.has(id) ? !!changed.get(id) : real.has(id);
  return {
    has,
    list() {
      const all = new Map(real.list().map((entry) => [entry.id, entry]));
      changed.forEach((entry, id) => {
        if (!entry) all.delete(id);
        // A repeating ask that is there already keeps its time.
        else if (!entry.every || all.get(id)?.every !== entry.every) all.set(id, entry);
      });
      return [...all.values()];
    },
    plan(scheduled: ScheduledAsk): Plan {
      const plan = real.plan(scheduled, pending);
      return {
        ...plan,
        add() {
          pending.set(plan.slot ?? plan.id, plan.id);
          changed.set(plan.id, { ...scheduled, id: plan.id });
          defer(plan.add);
        },
      };
    },
    cancel(id) {
      if (!has(id)) return false;
      pending.delete(id);
      changed.set(id, undefined);
      defer(() => real.cancel(id));
      return true;
    },
  };
}
