import { encode } from "../../../values/encode.ts";
import type { Json } from "../../../values/json.ts";
import { expect } from "../../../base/options.ts";
import { randomId } from "../../../base/random_id.ts";
import type { Timetable } from "../../../actor/schedule.ts";
import { row, rowsOf } from "../../commit/rows.ts";
import { loadResult } from "../../commit/stored_result.ts";
import type { Chore, ChoreHost, Chores } from "./job.ts";

const MAX_TIMERS = 10_000;

interface Timer {
  due: number;
  /** Breaks ties, so that asks for one moment run in the order scheduled. */
  order: number;
  every?: number;
  ask: string;
  payload: Json;
}

/** A durable actor's schedule. It is committed with the state. */
export class StoredTimetable implements Timetable, Chores {
  readonly #timers: Map<string, Timer>;
  readonly #running = new Set<string>();
  readonly #host: ChoreHost;
  #order = 0;

  constructor(rows: Map<string, string>, host: ChoreHost) {
    this.#timers = rowsOf<Timer>(rows, "timer");
    this.#host = host;
    for (const { due, order } of this.#timers.values()) {
      expect(Number.isFinite(due), "A timer's time", "a number", due);
      this.#order = Math.max(this.#order, order);
    }
  }

  get wakeAt(): number | undefined {
    return this.#earliest(true);
  }

  get nextAt(): number | undefined {
    return this.#earliest(false);
  }

  add(delayMs: number, repeat: boolean, ask: string, value: unknown): string {
    const payload = encode(value, "payload");
    // `init` runs on every wake, perhaps of newer code, and must not add one more each time.
    const [known, { every } = { every: undefined }] = repeat && this.#repeating(ask, payload) || [];
    if (known && every === delayMs) return known;
    if (!known && this.#timers.size >= MAX_TIMERS) {
      throw new RangeError(`The actor has ${MAX_TIMERS} scheduled asks, which is the limit.`);
    }
    const id = known ?? randomId();
    const due = Date.now() + Math.max(delayMs, 0);
    this.#set(
      id,
      { due, order: ++this.#order, ...repeat && { every: delayMs }, ask, payload },
      true,
    );
    return id;
  }

  cancel(id: string): boolean {
    const found = this.#timers.has(id);
    if (found) this.#set(id, undefined, true);
    return found;
  }

  take(now: number): Chore[] {
    return [...this.#timers]
      .filter(([id, { due }]) => due <= now && !this.#running.has(id))
      .sort(([, a], [, b]) => a.due - b.due || a.order - b.order)
      .map(([id, timer]) => this.#chore(id, timer));
  }

  #repeating(ask: string, payload: Json): [string, Timer] | undefined {
    const text = JSON.stringify(payload);
    return [...this.#timers].find(([, timer]) =>
      timer.every !== undefined && timer.ask === ask && JSON.stringify(timer.payload) === text
    );
  }

  #chore(id: string, timer: Timer): Chore {
    const { due, every, order, ask, payload } = timer;
    this.#running.add(id);
    const advance = () => {
      // The handler may have cancelled it, or given it another interval.
      if (this.#timers.get(id)?.order !== order) return;
      // On the original grid, with all the runs that were missed counted as this one.
      const next = every && due + every * (Math.floor(Math.max(Date.now() - due, 0) / every) + 1);
      this.#set(id, next ? { ...timer, due: next } : undefined);
    };
    return {
      asktype: ask,
      payload,
      started: advance,
      finished: (result) => {
        advance();
        this.#running.delete(id);
        if (result[1]) this.#host.report(loadResult(result)[1], "schedule");
      },
    };
  }

  #set(id: string, timer: Timer | undefined, byActor?: boolean): void {
    if (timer) this.#timers.set(id, timer);
    else this.#timers.delete(id);
    this.#host.write(row("timer", id, timer), byActor);
  }

  #earliest(evenIfRunning: boolean): number | undefined {
    let earliest: number | undefined;
    for (const [id, { due }] of this.#timers) {
      if (evenIfRunning || !this.#running.has(id)) earliest = Math.min(earliest ?? due, due);
    }
    return earliest;
  }
}
