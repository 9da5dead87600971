import type { Plan, ScheduledAsk, Timetable } from "../../../actor/schedule.ts";
import { randomId } from "../../../base/random_id.ts";
import type { ScheduleEntry } from "../../../base/types.ts";
import { decode } from "../../../values/decode.ts";
import { encode } from "../../../values/encode.ts";
import { rowKey } from "../../commit/rows.ts";
import { newJob, timeOf } from "./job.ts";
import { type JobTable, slotOf } from "./job_table.ts";

const MAX_TIMERS = 10_000;

/** A durable actor's schedule. It is committed with the state. */
export class StoredTimetable implements Timetable {
  readonly #table: JobTable;
  readonly #maxMessages: number;

  constructor(table: JobTable, maxMessages: number) {
    this.#table = table;
    this.#maxMessages = maxMessages;
  }

  plan(scheduled: ScheduledAsk, pending?: ReadonlyMap<string, string>): Plan {
    const { due, every, ask, payload, hook } = scheduled;
    const table = this.#table;
    const fields = {
      due: Math.max(due, Date.now()),
      every,
      ask,
      payload: encode(payload, "payload", table.losses),
      hook,
      span: table.span,
    };
    // `init` runs on every wake, perhaps of newer code, and must not add one more each time.
    const slot = every ? slotOf(fields) : undefined;
    const known = slot &&
      (pending?.get(slot) ?? table.repeating.get(slot)?.id as string | undefined);
    // A scheduled ask is set aside even if there is no room for it, and then still counts here.
    const overflow = Math.max(table.aside.size - table.undelivered - this.#maxMessages, 0);
    if (!known && table.timers + overflow + (pending?.size ?? 0) >= MAX_TIMERS) {
      throw new RangeError(`The actor has ${MAX_TIMERS} scheduled asks, which is the limit.`);
    }
    const id = known || scheduled.id || randomId();
    function add() {
      if (every && table.get(rowKey("timer", id))?.every === every) return;
      const timer = newJob("timer", id, { ...fields, order: table.nextOrder() });
      table.change(timer.row, timer);
    }
    return { id, slot, add };
  }

  has(id: string): boolean {
    return !!this.#table.get(rowKey("timer", id));
  }

  list(): ScheduleEntry[] {
    const timers = this.#table.all().filter(({ kind, hook }) => kind === "timer" && !hook);
    return timers.sort((one, other) => one.order! - other.order!).map((job) => ({
      id: job.id as string,
      ask: job.ask,
      payload: decode(job.payload),
      due: timeOf(job)!,
      ...job.every && { every: job.every },
    }));
  }

  cancel(id: string): boolean {
    const found = this.has(id);
    if (found) this.#table.change(rowKey("timer", id), undefined);
    return found;
  }
}
