import type { Ask } from "./ask.ts";
import type { ActorResult } from "./result.ts";

/** Something that watches a system: what `system.devtools` takes. */
export interface ActorObserver {
  /** Called by the system on assignment. Its argument and result are not public API. */
  observe(system: never): unknown;
}

export type LifeEvent = "register" | "unregister" | "crash" | "restart";

/** What `observe` returns. None of these may throw. */
export interface Hooks {
  life(event: LifeEvent, actorid: string, reason?: unknown): void;
  publish(actorid: string, topic: string, data: unknown, retain: boolean): void;
  /** Told of an ask before any middleware. Returns a function that is told the reply. */
  ask(ask: Ask): (result: ActorResult) => void;
  /** The observer was replaced. */
  detach(): void;
}
