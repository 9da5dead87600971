import { expect } from "../base/options.ts";
import type { Schedule, ScheduleEntry } from "../base/types.ts";

/** An ask for the actor to make of itself. */
export interface ScheduledAsk {
  /** In epoch milliseconds. */
  readonly due: number;
  /** The interval, if it repeats. */
  readonly every?: number;
  readonly ask: string;
  readonly payload: unknown;
  /** For a durable actor's model: an id of its choice, and whether `ask` names a hook. */
  readonly id?: string;
  readonly hook?: true;
}

/** A scheduled ask that has been checked. Nothing changes until `add`, which cannot fail. */
export interface Plan {
  readonly id: string;
  /** The same for two plans of which the later replaces the earlier. */
  readonly slot?: string | undefined;
  add(): void;
}

/** Where scheduled asks are kept until they are due. */
export interface Timetable {
  /** `pending` has the ids, by slot or else by id, of a transaction's plans that are not added yet. */
  plan(scheduled: ScheduledAsk, pending?: ReadonlyMap<string, string>): Plan;
  has(id: string): boolean;
  /** In any order. */
  list(): ScheduleEntry[];
  cancel(id: string): boolean;
}

/** The checked, public face of a timetable. */
export function scheduleOn(timetable: Timetable): Schedule {
  function add(scheduled: ScheduledAsk): string {
    const plan = timetable.plan(scheduled);
    plan.add();
    return plan.id;
  }
  return {
    after(ms, ask, payload) {
      expect(Number.isFinite(ms), "The delay", "a number of milliseconds", ms);
      return add({ due: Date.now() + ms, ask, payload });
    },
    at(time, ask, payload) {
      const due = time instanceof Date ? time.getTime() : time;
      expect(
        Number.isFinite(due),
        "The time",
        "a Date or an epoch time in milliseconds",
        `${time}`,
      );
      return add({ due, ask, payload });
    },
    every(ms, ask, payload) {
      expect(Number.isFinite(ms) && ms > 0, "The interval", "above 0 milliseconds", ms);
      return add({ due: Date.now() + ms, every: ms, ask, payload });
    },
    cancel: (id) => timetable.cancel(id),
    list: () => timetable.list().sort((one, other) => one.due - other.due),
  };
}
