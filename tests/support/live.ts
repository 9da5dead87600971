import { collection } from "../../core/collection/mod.ts";
import { live, observe } from "../../core/live/mod.ts";
import { atomic, defineActor } from "../../mod.ts";
import { liveActors } from "../contracts/live_actors.js";

export const LIVE_ACTORS = liveActors({ defineActor, atomic, collection, live });

/** Observes, and returns a list that grows by each result's data, or its error's code. */
export function results(ref, name, payload) {
  const seen = [];
  observe(ref, name, payload, ([data, error]) => void seen.push(error ? error.errcode : data));
  return seen;
}
