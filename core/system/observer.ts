import type { Ask } from "../actor/ask.ts";
import type { Address } from "../actor/instance.ts";
import { expect } from "../base/options.ts";
import type { ActorResult } from "../base/result.ts";
import type { Topics } from "../topics/topics.ts";
import type { Json } from "../values/json.ts";
import type { Patch } from "../values/patch.ts";

/** Something that watches a system: what `system.devtools` takes. */
export interface ActorObserver {
  /** Called by the system on assignment. Its argument and result are not public API. */
  observe(system: never): unknown;
}

/** What `observe` is given: a system's directory, a durable host or a bridge client. */
export interface Observed {
  /** Unset for a plain system. */
  readonly kind?: "durable" | "shared" | "remote";
  /** The addresses in this process. */
  readonly cells?: ReadonlyMap<
    string,
    Pick<Address, "topics" | "instance"> & { readonly life: string }
  >;
  /** The state of the link to the addresses that are not. */
  readonly status?: { readonly value: string };
  ask(ask: Ask): Promise<ActorResult>;
}

export type LifeEvent = "register" | "unregister" | "crash" | "restart";

/** How a retained value follows from the last, where that has been found anyway. */
export interface Change {
  readonly base?: Json | undefined;
  readonly patch?: Patch | undefined;
}

/** What `observe` returns. None of these may throw. */
export interface Hooks {
  life(event: LifeEvent, actorid: string, reason?: unknown): void;
  /** Told just before `topics` delivers it. */
  publish(
    actorid: string,
    topic: string,
    data: unknown,
    retain: boolean,
    topics: Topics,
    change?: Change,
  ): void;
  /** Told of an ask before any middleware. Returns a function that is told the reply. */
  ask(ask: Ask): (result: ActorResult) => void;
  /** The observer was replaced. */
  detach(): void;
}

/** Something that can be observed. */
export interface Observable {
  hooks: Hooks | undefined;
  observer?: ActorObserver | undefined;
}

/** What assigning to a `devtools` property does. */
export function setObserver(
  target: Observable,
  observed: Observed,
  observer: ActorObserver | undefined,
): void {
  expect(!observer || observer.observe, "devtools", "an ActorDevTools", observer);
  target.hooks?.detach();
  target.hooks = observer?.observe(observed as never) as Hooks | undefined;
  target.observer = observer;
}

/** Tells the hooks, if there are any, of an ask that does not come through `Directory.ask`. */
export function observedAsk(
  hooks: Hooks | undefined,
  ask: Ask,
  send: () => Promise<ActorResult>,
): Promise<ActorResult> {
  const onReply = hooks?.ask(ask);
  const reply = send();
  if (onReply) reply.then(onReply);
  return reply;
}
