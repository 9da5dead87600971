import type { Ask } from "../../actor/ask.ts";
import type { Instance } from "../../actor/instance.ts";
import { type ActorError, type ActorResult, handlerError, toResult } from "../../base/result.ts";
import type { Entry, Journal } from "../commit/journal.ts";
import type { Receipt } from "../commit/part.ts";
import { withoutHeard } from "./passed_on.ts";

/** One call of a handler. */
export interface Run {
  readonly receipt: Receipt | undefined;
  /** Its changes all come in one step of its own, so nobody else's can be taken for them. */
  readonly atomic: boolean;
  /** The actor has asked itself, so its changes are also those of whichever handler did. */
  shared: boolean;
  /** Whether a change is known to be its own. */
  owns: boolean;
  /** The count of changes with no known owner, at its start. */
  unownedBefore: number;
  /** Whether some of its changes have been committed without its end. */
  partial: boolean;
  /** Whether a change that may be its own was dropped. */
  lost: boolean;
  /** Set once the receipt has been told that the instance has ended. */
  cut: { readonly error: ActorError; readonly changed: boolean } | undefined;
  /** Called in the step in which the host sees the handler's end. */
  end(result: ActorResult, changed: boolean): void;
}

/**
 * The handlers at work in one instance, and whose each change is. A change in a handler's own
 * synchronous step is that handler's. After an `await` it could be anyone's, so it counts for all.
 */
export class Runs {
  /** Set once the instance's further changes are dropped. */
  stopped: ActorError | undefined;
  readonly #journal: Journal;
  readonly #instance: Instance;
  /** Those that have returned a promise, and have not been seen to end. */
  #waiting: Map<Ask, Run> | undefined;
  /** The one that is on the call stack. */
  #current: Run | undefined;
  #unowned = 0;
  #active = false;
  #crashed = false;
  /** The end of the journal that holds nothing but one owner's changes. */
  #tailOwner: Run | undefined;
  #tailStart = 0;
  #tailEnd = -1;
  #onProgress: (() => void) | undefined;
  #afterEnd: (() => void) | undefined;

  constructor(journal: Journal, instance: Instance) {
    this.#journal = journal;
    this.#instance = instance;
  }

  get busy(): boolean {
    return !!(this.#current || this.#waiting?.size);
  }

  /** The asks whose handlers wait for something. */
  get waiting(): Iterable<Ask> | undefined {
    return this.#waiting?.keys();
  }

  /** Calls back once this ask's handler has ended or, without one, once every handler has. */
  afterEndOf(ask: Ask | undefined, callback: () => void): void {
    this.#afterEnd = () => {
      if (ask ? this.#waiting?.has(ask) : this.#waiting) return;
      this.#afterEnd = undefined;
      callback();
    };
    this.#afterEnd();
  }

  /** Calls the handler, and `run.end` as soon as its end can be seen. */
  start(run: Run, ask: Ask, handler: () => unknown): ActorResult | Promise<ActorResult> {
    const outer = this.#current;
    let reply: unknown;
    run.shared ||= !!outer;
    run.unownedBefore = this.#unowned;
    this.#current = run;
    try {
      reply = handler();
    } catch (error) {
      reply = handlerError(error);
    }
    this.#current = outer;
    if (this.stopped) this.#cut(run, this.#crashed);
    if (Array.isArray(reply)) return this.#end(run, reply);
    (this.#waiting ??= new Map()).set(ask, run);
    ask.onProgress = this.#onProgress ??= () => void (this.#active = true);
    const end = (reply: unknown) => {
      this.#waiting!.delete(ask);
      if (!this.#waiting!.size) this.#waiting = undefined;
      return this.#end(run, withoutHeard(ask, reply, this.#instance));
    };
    return Promise.resolve(reply).then(end, (error) => end(handlerError(error)));
  }

  /** Adds what the actor's code has done to the journal. Returns false if that is too late. */
  record(entry: Entry): boolean {
    const journal = this.#journal;
    const owner = this.#owner();
    if (entry.rows) {
      this.#active = true;
      if (this.stopped) this.#lose(owner);
      else {
        if (owner) owner.owns = true;
        if (!owner || owner.shared) this.#unowned++;
      }
    }
    if (this.stopped) return (entry.undo?.(), entry.release?.(this.stopped), false);
    if (owner !== this.#tailOwner || journal.length !== this.#tailEnd) {
      this.#tailOwner = owner;
      this.#tailStart = journal.length;
    }
    journal.add(entry);
    this.#tailEnd = journal.length;
    return true;
  }

  /**
   * A promise that has settled has its reactions in the microtask queue. So if a whole round of that
   * queue passes with no change, and no wrapper passing an outcome on, each handler that has not
   * been seen to end is really waiting for something.
   */
  isQuiet(): boolean {
    const active = this.#active;
    this.#active = false;
    return !active || !this.#waiting;
  }

  /** The batch is being sealed, with changes of handlers that are still at work. */
  markPartial(): void {
    this.#waiting?.forEach((run) => {
      if (run.partial || run.cut || !this.#changed(run)) return;
      run.partial = true;
      run.receipt?.started();
    });
  }

  /** Drops all further changes. A crash also takes back those that nothing has come after. */
  stop(error: ActorError, crashed: boolean): void {
    if (this.stopped) return;
    this.stopped = error;
    this.#crashed = crashed;
    if (!crashed || !this.busy) return;
    const culprit = this.#owner();
    const ownTail = this.#tailOwner === culprit && this.#tailEnd === this.#journal.length;
    if (ownTail && this.#journal.discardFrom(this.#tailStart, error)) this.#lose(culprit);
    // One that has only its first step behind it, with changes, may have returned already.
    this.#waiting?.forEach((run) => {
      if (culprit ? run === culprit : run.partial || run.lost || !run.owns) this.#cut(run, true);
    });
  }

  /** After `stop`: lets the handlers that have returned be seen to, and gives up on the others. */
  async cutWaiting(): Promise<void> {
    // Not by `isQuiet`, whose flag the committer may take first.
    for (let moved = true; moved && this.#waiting;) {
      moved = false;
      for (const ask of this.#waiting.keys()) {
        ask.onProgress = () => void (moved = this.#active = true);
      }
      await undefined;
    }
    this.#waiting?.forEach((run) => this.#cut(run, false));
  }

  #owner(): Run | undefined {
    return this.#current ?? this.#waiting?.get(this.#instance.current!);
  }

  #changed(run: Run): boolean {
    return run.owns || (!run.atomic && run.unownedBefore !== this.#unowned);
  }

  #lose(owner: Run | undefined): void {
    if (owner) owner.lost = true;
    else this.#waiting?.forEach((run) => run.lost ||= !run.atomic);
  }

  #cut(run: Run, suspect: boolean): void {
    if (run.cut) return;
    run.cut = { error: this.stopped!, changed: this.#changed(run) };
    run.receipt?.cut(run.cut.error, run.cut.changed, suspect);
  }

  #end(run: Run, reply: unknown): ActorResult {
    let result = toResult(reply);
    // After a crash, an error may only be the handler's answer to its signal.
    if (this.stopped && (run.lost || (this.#crashed && result[1]))) this.#cut(run, false);
    const changed = run.cut?.changed ?? this.#changed(run);
    if (run.cut && (changed || run.lost)) result = [null, run.cut.error];
    this.#tailEnd = -1;
    run.end(result, changed);
    this.#afterEnd?.();
    return result;
  }
}
