import type { Lifetime } from "../base/lifetime.ts";
import { randomId } from "../base/random_id.ts";
import type { ActorError, ActorResult } from "../base/result.ts";
import type { AskContext, Caller } from "../base/types.ts";

/**
 * One ask on its way, and the `ctx` that handlers and middleware see. One is made for every ask,
 * so the fields are only declared: each is written once, and those that most asks lack, never.
 */
export class Ask implements AskContext {
  declare readonly actorid: string;
  declare readonly asktype: string;
  declare readonly payload: unknown;
  declare readonly caller: Caller | undefined;
  /** The id of the actor that made the ask, when an actor did. */
  declare from?: string | undefined;
  /** Set for middleware, which keeps to the system's limits and keeps systems apart. */
  declare system?: { readonly maxQueuedAsks: number; readonly pendingTimeoutMs: number };
  /** From the start until `finish`: the instance that runs it or, in middleware, the system. */
  declare runner: Lifetime | undefined;
  /** Set while the ask waits in a mailbox: takes it out and answers it. */
  declare evict?: ((result: ActorResult) => void) | undefined;
  /** The asks that must end before this one can. */
  declare blockers?: (() => Iterable<Ask | undefined>) | undefined;
  /** The replies that the handler is waiting for. */
  declare waitsFor?: Set<Ask> | undefined;
  /** Runs in place of the actor's `ask`. It is how a durable host sees a handler start and end. */
  declare perform?: (() => unknown) | undefined;
  /** Told when a handler starts on it, and of the ask that the handler gets. */
  declare onStart?: ((handled: Ask) => void) | undefined;
  /**
   * Called by each of the library's wrappers around a handler, in the microtask in which it passes
   * the handler's outcome on. That tells a handler that has returned from one that still waits.
   */
  declare onProgress?: (() => void) | undefined;
  /** Told by a durable host when all that the handler has done is committed, or never will be. */
  declare onCommitted?: (error: ActorError | undefined) => void;
  /** For an ask from a bridge: the client's span, or an empty text if it has named none. */
  declare span?: string;
  /** The ask that middleware has made this one of. */
  declare origin?: Ask;
  /** Set by a durable host that may run it again: gives the name that it has each time. */
  declare stored?: { readonly key: string | undefined; readonly connection?: string | undefined };
  declare key?: string;
  /** Set if middleware is run for an observer: "again" once it has let that observer through. */
  declare observed?: "first" | "again";
  /** Passes the caller's giving up on to whatever holds the ask now. */
  declare onAbandon?: ((reason: unknown) => void) | undefined;
  /** Set once the caller has given up. */
  declare abandoned?: { reason: unknown } | undefined;
  declare private underWay: Promise<unknown> | undefined;
  declare private controller?: AbortController;
  declare private forgetStop?: (() => void) | undefined;

  constructor(actorid: string, asktype: string, payload?: unknown, caller?: Caller) {
    this.actorid = actorid;
    this.asktype = asktype;
    this.payload = payload;
    this.caller = caller;
    this.runner = this.underWay = undefined;
  }

  /** Made on first use: a controller costs many times what the rest of an ask does. */
  get signal(): AbortSignal {
    if (!this.controller) {
      const controller = this.controller = new AbortController();
      if (this.abandoned) controller.abort(this.abandoned.reason);
      this.forgetStop = this.runner?.onStop(() => controller.abort());
      if (this.underWay) this.finishAfter(this.underWay);
    }
    return this.controller.signal;
  }

  /** The caller no longer waits for the reply. */
  abandon(reason?: unknown): void {
    this.abandoned ??= { reason };
    this.onAbandon?.(reason);
    this.controller?.abort(reason);
  }

  /** Calls `finish` when the handler's promise settles, but only if there is a signal to let go. */
  finishAfter(running: Promise<unknown>): Promise<unknown> {
    this.underWay = running;
    if (this.controller) running.then(this.finish.bind(this), this.finish.bind(this));
    return running;
  }

  finish(): void {
    this.runner = undefined;
    this.forgetStop?.();
  }
}

export function idempotencyKeyOf(ask: Ask): string {
  const origin = ask.origin ?? ask;
  return origin.key ??= origin.stored?.key ?? randomId();
}
