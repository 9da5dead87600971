import type { Plan, ScheduledAsk, Timetable } from "../../actor/schedule.ts";

/** A timetable as one transaction sees it. Each change is handed to `defer`, to be made at its end. */
export function pendingTimetable(real: Timetable, defer: (change: () => void) => void): Timetable {
  const pending = new Map<string, string>();
  /** Whether each id that it has added or cancelled will be there. */
  const present = new Map<string, boolean>();
  const has = (id: string) => present.get(id) ?? real.has(id);
  return {
    has,
    plan(scheduled: ScheduledAsk): Plan {
      const plan = real.plan(scheduled, pending);
      return {
        ...plan,
        add() {
          pending.set(plan.slot ?? plan.id, plan.id);
          present.set(plan.id, true);
          defer(plan.add);
        },
      };
    },
    cancel(id) {
      if (!has(id)) return false;
      pending.delete(id);
      present.set(id, false);
      defer(() => real.cancel(id));
      return true;
    },
  };
}
