import { expect } from "../base/options.ts";
import type { HostFacilities, Instance } from "./instance.ts";
import { memoryTimetable } from "./memory_timetable.ts";
import { scheduleOn } from "./schedule.ts";

/** Checks the argument of `waitUntil`. The promise that it returns never rejects. */
export function outcomeOf(
  work: PromiseLike<unknown>,
  report: (error: unknown, source: string) => void,
): Promise<unknown> {
  expect(typeof work?.then === "function", "The argument of waitUntil", "a promise", typeof work);
  return Promise.resolve(work).catch((error) => report(error, "waitUntil"));
}

function needsHost(): never {
  throw new Error("ref, self and erase need durableActors, shareAcrossTabs or a server.");
}

/** What a durable host has given the instance or, in a plain system, the nearest thing to it. */
export function durabilityOf(instance: Instance): HostFacilities {
  if (instance.durable) return instance.durable;
  const { router, address } = instance;
  expect(
    router && (address || instance.stopped),
    "this.durable",
    "used from init() on",
    "an earlier use",
  );
  const timetable = memoryTimetable(instance);
  const report = (error: unknown, source: string) =>
    router.report(error, address?.id ?? "", source);
  return instance.durable = {
    type: address?.id.replace(/\/.*/s, "") ?? "",
    key: address?.id.replace(/.*?\//s, "") ?? "",
    timetable,
    report,
    schedule: scheduleOn(timetable),
    flush: () => Promise.resolve(),
    waitUntil: (work) => void outcomeOf(work, report),
    connections: [],
    ref: needsHost,
    erase: needsHost,
    self: { ask: needsHost, tell: needsHost } as never,
  };
}
