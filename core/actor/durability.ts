import type { Instance } from "./instance.ts";
import { expect } from "../base/options.ts";
import { memoryTimetable, scheduleOn } from "./schedule.ts";
import type { Durability } from "../base/types.ts";

/** What a durable host has given the instance or, in a plain system, the nearest thing to it. */
export function durabilityOf(instance: Instance): Durability {
  if (instance.durable) return instance.durable;
  expect(
    instance.router && (instance.address || instance.stopped),
    "this.durable",
    "used from init() on",
    "an earlier use",
  );
  return instance.durable = {
    key: instance.address?.id.replace(/.*?\//s, "") ?? "",
    schedule: scheduleOn(memoryTimetable(instance)),
    flush: () => Promise.resolve(),
  };
}
