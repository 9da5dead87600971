import { Ask } from "./ask.ts";
import type { Instance } from "./instance.ts";
import { expect } from "../base/options.ts";
import { randomId } from "../base/random_id.ts";
import { FOR_EVER_MS, startTimer } from "../base/timer.ts";
import type { Schedule } from "../base/types.ts";

/** Where scheduled asks are kept until they are due. */
export interface Timetable {
  add(delayMs: number, repeat: boolean, ask: string, payload: unknown): string;
  cancel(id: string): boolean;
}

/** The checked, public face of a timetable. */
export function scheduleOn(timetable: Timetable): Schedule {
  return {
    after(ms, ask, payload) {
      expect(Number.isFinite(ms), "The delay", "a number of milliseconds", ms);
      return timetable.add(ms, false, ask, payload);
    },
    at(time, ask, payload) {
      const due = time instanceof Date ? time.getTime() : time;
      expect(Number.isFinite(due), "The time", "a Date or an epoch time in milliseconds", time);
      return timetable.add(due - Date.now(), false, ask, payload);
    },
    every(ms, ask, payload) {
      expect(Number.isFinite(ms) && ms > 0, "The interval", "above 0 milliseconds", ms);
      return timetable.add(ms, true, ask, payload);
    },
    cancel: (id) => timetable.cancel(id),
  };
}

/**
 * Timers that end with the instance. A one-off ask is work that is owed, so it keeps the process
 * alive. A repeating one never ends, so it does that only while the actor has subscribers.
 */
export function memoryTimetable(instance: Instance): Timetable {
  const { address, router } = instance;
  const timers = new Map<string, () => void>();
  const repeating = new Set<string>();
  let releaseProcess: (() => void) | undefined;

  function holdProcess() {
    releaseProcess?.();
    const needed = repeating.size && address?.topics.subscribers;
    releaseProcess = needed ? startTimer(FOR_EVER_MS, () => {}) : undefined;
  }

  function cancel(id: string) {
    timers.get(id)?.();
    if (repeating.delete(id)) holdProcess();
    return timers.delete(id);
  }

  function add(delayMs: number, repeat: boolean, asktype: string, payload: unknown) {
    // Ids can end up in state that outlives this instance, and must not match a later one's.
    const id = randomId();
    if (!address || !router || instance.stopped) return id;
    let running = false;
    const arm = () => timers.set(id, startTimer(delayMs, fire, repeat));
    const fire = async () => {
      if (repeat) arm();
      else timers.delete(id);
      if (running) return;
      running = true;
      const ask = new Ask(address.id, asktype, payload);
      ask.from = address.id;
      const [, error] = await router.ask(ask);
      running = false;
      if (error && error.errcode !== "ACTOR_STOPPED") address.report(error, "schedule");
    };
    arm();
    if (repeat) {
      repeating.add(id);
      holdProcess();
    }
    return id;
  }

  instance.watchDemand(holdProcess);
  instance.onStop(() => {
    for (const id of timers.keys()) cancel(id);
  });
  return { add, cancel };
}
