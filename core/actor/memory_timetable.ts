import { randomId } from "../base/random_id.ts";
import { FOR_EVER_MS, startTimer, startTimerUntil } from "../base/timer.ts";
import type { ScheduleEntry } from "../base/types.ts";
import { Ask } from "./ask.ts";
import type { Instance } from "./instance.ts";
import type { ScheduledAsk, Timetable } from "./schedule.ts";

/**
 * Timers that end with the instance. A one-off ask is work that is owed, so it keeps the process
 * alive. A repeating one never ends, so it does that only while the actor has subscribers.
 */
export function memoryTimetable(instance: Instance): Timetable {
  const { address, router } = instance;
  const timers = new Map<string, [cancel: () => void, entry: ScheduleEntry]>();
  const repeating = new Set<string>();
  let releaseProcess: (() => void) | undefined;

  function holdProcess() {
    releaseProcess?.();
    const needed = repeating.size && address?.topics.subscribers;
    releaseProcess = needed ? startTimer(FOR_EVER_MS, () => {}) : undefined;
  }

  function cancel(id: string) {
    timers.get(id)?.[0]();
    if (repeating.delete(id)) holdProcess();
    return timers.delete(id);
  }

  function add(id: string, scheduled: ScheduledAsk) {
    const { due, every, ask: asktype, payload } = scheduled;
    if (!address || !router || instance.stopped) return;
    let running = false;
    const arm = (due: number) =>
      timers.set(id, [startTimerUntil(due, fire, !!every), { ...scheduled, id, due }]);
    const fire = async () => {
      if (every) arm(Date.now() + every);
      else timers.delete(id);
      if (running) return;
      running = true;
      const ask = new Ask(address.id, asktype, payload);
      ask.from = address.id;
      const [, error] = await router.ask(ask);
      running = false;
      if (error && error.errcode !== "ACTOR_STOPPED") address.report(error, "schedule");
    };
    arm(due);
    if (every) {
      repeating.add(id);
      holdProcess();
    }
  }

  instance.watchDemand(holdProcess);
  instance.onStop(() => {
    for (const id of timers.keys()) cancel(id);
  });
  return {
    plan(scheduled) {
      // Ids can end up in state that outlives this instance, and must not match a later one's.
      const id = randomId();
      return { id, add: () => add(id, scheduled) };
    },
    has: (id) => timers.has(id),
    list: () => [...timers.values()].map(([, entry]) => entry),
    cancel,
  };
}
