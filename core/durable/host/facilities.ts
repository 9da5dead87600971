import type { Ask } from "../../actor/ask.ts";
import { outcomeOf } from "../../actor/durability.ts";
import type { Deferring, HostFacilities, Scope } from "../../actor/instance.ts";
import { scheduleOn, type Timetable } from "../../actor/schedule.ts";
import type { ActorError } from "../../base/result.ts";
import type { Schedule } from "../../base/types.ts";
import { NO_ROWS } from "../commit/journal.ts";
import type { ActorKey } from "../key.ts";
import type { Jobs } from "../parts/jobs/jobs.ts";
import { DurableScope, type Place, type Resident } from "./scope.ts";
import type { Usage } from "./usage.ts";

/** A durable actor's `this.durable`. Its functions are getters, so that they can be passed around. */
export class Facilities extends DurableScope implements HostFacilities {
  declare protected readonly place: Place & { readonly usage: Usage };
  declare protected readonly actor: Resident & { readonly jobs: Jobs };
  #schedule: Schedule | undefined;

  get type(): string {
    return this.place.type;
  }

  get key(): ActorKey {
    return this.place.key;
  }

  get timetable(): Timetable {
    return this.actor.jobs.timetable;
  }

  get schedule(): Schedule {
    return this.#schedule ??= scheduleOn(this.timetable);
  }

  get flush(): HostFacilities["flush"] {
    return async () => {
      const error = await new Promise<ActorError | undefined>((release) =>
        this.actor.change({ rows: NO_ROWS, release }, "")
      );
      if (error) throw new Error(`flush() failed. ${error.errmsg}`, { cause: error });
    };
  }

  get waitUntil(): HostFacilities["waitUntil"] {
    return (work) =>
      void this.place.usage.count(outcomeOf(work, (...args) => this.report(...args)));
  }

  within(ask: Ask, transaction?: Deferring): Scope {
    return new DurableScope(this.place, this.actor, ask, transaction);
  }

  report(error: unknown, source: string): void {
    this.actor.report(error, source);
  }
}
