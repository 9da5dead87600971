// What the live asks of an instance and its host know of each other. The code that runs them comes
// with `live()`, so a bundle that has no live handler, such as a client's, lacks it.

import type { Ask } from "../actor/ask.ts";
import type { Address, Instance, Router } from "../actor/instance.ts";
import { INTERNALS } from "../base/internals.ts";
import type { ActorError, ActorResult } from "../base/result.ts";
import type { AskMiddleware, Caller } from "../base/types.ts";
import type { Definition } from "../define_actor/blueprint.ts";
import type { LiveQuery } from "../topics/live_topic.ts";
import { revise, type Revision } from "../values/revision.ts";

/** Where an instance runs. */
export interface LiveHost {
  readonly instance: Instance;
  readonly cell: Pick<Address, "id" | "deliver">;
  readonly router: Router & { readonly middleware: readonly AskMiddleware[] };
  /** Calls back, in order, once all changes so far are committed; never, if they will not be. */
  afterCommit(callback: () => void): void;
  /** The result, less what other actors have thrown at the handler. */
  screen?(ask: Ask, result: ActorResult): ActorResult;
}

/** One live topic with subscribers, all of whom have the same caller. */
export interface Observer {
  readonly topic: string;
  readonly query: LiveQuery;
  readonly caller?: Caller | undefined;
  readonly connection?: string | undefined;
  /** For a host that has no other way to apply the actor's rule. It is consulted after every change. */
  readonly refusal?: ((query: LiveQuery) => ActorError | undefined) | undefined;
  /** What its subscribers have, as a `LiveValue`. */
  readonly shown: Revision | undefined;
  show(revision: Revision): void;
}

/** Makes a reply wait until its caller's observers have the ask's effect. */
export type Hold = (reply: Promise<ActorResult>) => Promise<ActorResult>;

/** Keeps the observers of one instance up to date. */
export interface LiveAsks {
  /** Counts the instance's writes. */
  readonly clock: number;
  /** The asks whose handlers are at work. */
  readonly running: Iterable<Ask>;
  /** Whether any observer has a result coming. */
  readonly busy: boolean;
  add(observer: Observer): void;
  remove(observer: Observer): void;
  /** The connections or the schedule may have changed. */
  nudge(): void;
  /** Calls back when the caller's observers have all that was written since the clock showed `since`. */
  whenShown(caller: Caller | undefined, since: number, callback: () => void): void;
  /** Returns whether a result is owed now, and whether one would be if the connections changed. */
  close(): { behind: boolean; nudgeable: boolean };
}

export type LiveAsksClass = new (host: LiveHost) => LiveAsks;

/** Unset unless the definition has a live ask of that name. */
export function runnerOf(
  definition: Definition | undefined,
  name: string,
): LiveAsksClass | undefined {
  const { asks = {} } = definition ?? {};
  return Object.hasOwn(asks, name) ? asks[name]![INTERNALS]?.live as LiveAsksClass : undefined;
}

/** Shows an error that no run has given, unless it is shown already. */
export function showError(observer: Pick<Observer, "shown" | "show">, error: ActorError): void {
  const revisionOf = (error: ActorError) => revise(observer.shown, { error }, "result");
  let revision;
  try {
    revision = revisionOf(error);
  } catch {
    // Its data is whatever an actor has thrown.
    revision = revisionOf({ ...error, errdata: undefined });
  }
  if (revision.changed) observer.show(revision);
}

/** For an ask that starts now. `current` gives the live asks of whichever instance there is. */
export function holdFor(ask: Ask, current: () => LiveAsks | undefined, resent?: boolean): Hold {
  const before = current();
  const since = before && !resent ? before.clock : -1;
  return (reply) =>
    new Promise((resolve) =>
      reply.then((result) => {
        const asks = current();
        // An actor does not wait, since the handler that it would wait for may be asking it.
        if (!asks || ask.from) return resolve(result);
        asks.whenShown(ask.caller, asks === before ? since : -1, () => resolve(result));
      })
    );
}
