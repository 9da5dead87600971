import { expectAmounts, expectFunction } from "../../base/options.ts";
import type { AskMiddleware } from "../../base/types.ts";
import { type QueueOptions, retryPolicy } from "../parts/jobs/retry.ts";
import { type ActorTypes, checkActorTypes, type VenueOptions } from "./durable_host.ts";

/** What every host of durable actors takes. */
export interface HostOptions<Actors extends ActorTypes = ActorTypes> extends VenueOptions<Actors> {
  /** How long an actor stays in memory after its last ask. Default 30,000. */
  idleMs?: number;
  /** With more actors than this awake, those that have been idle longest sleep early. Default 10,000. */
  maxAwake?: number;
  /** Wraps every ask, scheduled and queued ones included. The first is the outermost. */
  middleware?: readonly AskMiddleware[];
  /** How `send` queues, and how stored work is tried again. */
  queue?: QueueOptions;
}

/** Throws if the options make no sense. */
export function checkHostOptions(
  { actors, idleMs, maxAwake, middleware = [], queue }: HostOptions,
): void {
  checkActorTypes(actors);
  for (const one of middleware) expectFunction(one, "middleware");
  expectAmounts({ idleMs, maxAwake });
  retryPolicy(queue);
}
