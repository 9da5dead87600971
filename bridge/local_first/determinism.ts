import type { Json, JsonObject } from "../../core/values/json.ts";
import type { PageActor } from "./page_run.ts";
import { type Base, Prediction } from "./prediction.ts";
import { QueuedAsk } from "./queued_ask.ts";

/** How many asks of one name are checked in a page. A handler may take another branch with each. */
const CHECKS = 3;

/** How near to now a value must be to count as a reading of the clock. */
const CLOCK_MS = 60_000;

/** A time that the server puts right does no harm, and may be just what is wanted. */
function isNow(json: Json | undefined): boolean {
  const times = typeof json === "number" ? [json, json * 1_000] : [Date.parse(`${json}`)];
  return times.some((time) => Math.abs(time - Date.now()) < CLOCK_MS);
}

/** The path to the first place where they differ. */
function differenceOf(one: Json | undefined, other: Json | undefined): string | undefined {
  if (one === other) return;
  if (!one || !other || typeof one !== "object" || typeof other !== "object") {
    return typeof one !== "object" && typeof other !== "object" && isNow(one) && isNow(other)
      ? undefined
      : "";
  }
  for (const key of new Set([...Object.keys(one), ...Object.keys(other)])) {
    const path = differenceOf((one as JsonObject)[key], (other as JsonObject)[key]);
    if (path !== undefined) return (Array.isArray(one) ? `[${key}]` : `.${key}`) + path;
  }
}

/** Finds handlers that make ids or random numbers, by running an ask twice on the same state. */
export class DeterminismCheck {
  /** By type and name. */
  readonly #done = new Map<string, number>();

  /** Gives at most one error for each handler. */
  run(actor: PageActor, base: Base, { record }: QueuedAsk): Error | undefined {
    const handler = `${actor.type}/${record.asktype}`;
    const done = this.#done.get(handler) ?? 0;
    if (done >= CHECKS) return;
    this.#done.set(handler, done + 1);
    const runs = [new Prediction(actor, base), new Prediction(actor, base)] as const;
    if (!runs.every((run) => run.add(new QueuedAsk(record, 0)))) return;
    for (const key of Object.keys(runs[0].writes)) {
      const path = differenceOf(runs[0].revisionOf(key)?.json, runs[1].revisionOf(key)?.json);
      if (path === undefined) continue;
      this.#done.set(handler, CHECKS);
      return new Error(
        `The ask "${record.asktype}" of "${actor.type}" sets ${key}${path} to another value on each run, so the server's will not be the page's. Make ids and random numbers outside the handler, and pass them in the payload.`,
      );
    }
  }
}
