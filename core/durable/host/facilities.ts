import { outcomeOf } from "../../actor/durability.ts";
import type { HostFacilities } from "../../actor/instance.ts";
import { scheduleOn, type Timetable } from "../../actor/schedule.ts";
import type { ActorError } from "../../base/result.ts";
import type { Schedule } from "../../base/types.ts";
import { NO_ROWS } from "../commit/journal.ts";
import type { PartOwner } from "../commit/part.ts";
import type { ActorKey } from "../key.ts";
import type { Jobs } from "../parts/jobs/jobs.ts";
import type { Usage } from "./usage.ts";

type Actor = PartOwner & { readonly jobs: Jobs };

/** A durable actor's `this.durable`. Its functions are getters, so that they can be passed around. */
export class Facilities implements HostFacilities {
  readonly key: ActorKey;
  readonly #actor: Actor;
  readonly #usage: Usage;
  #schedule: Schedule | undefined;

  constructor(key: ActorKey, actor: Actor, usage: Usage) {
    this.key = key;
    this.#actor = actor;
    this.#usage = usage;
  }

  get timetable(): Timetable {
    return this.#actor.jobs.timetable;
  }

  get schedule(): Schedule {
    return this.#schedule ??= scheduleOn(this.timetable);
  }

  get flush(): HostFacilities["flush"] {
    return async () => {
      const error = await new Promise<ActorError | undefined>((release) =>
        this.#actor.change({ rows: NO_ROWS, release }, "")
      );
      if (error) throw new Error(`flush() failed. ${error.errmsg}`, { cause: error });
    };
  }

  get waitUntil(): HostFacilities["waitUntil"] {
    return (work) => void this.#usage.count(outcomeOf(work, (...args) => this.report(...args)));
  }

  report(error: unknown, source: string): void {
    this.#actor.report(error, source);
  }
}
