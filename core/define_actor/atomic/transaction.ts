import { durabilityOf } from "../../actor/durability.ts";
import type { Deferring, Scope } from "../../actor/instance.ts";
import { scheduleOn, type Timetable } from "../../actor/schedule.ts";
import { INTERNALS } from "../../base/internals.ts";
import { failure } from "../../base/result.ts";
import type { Durability } from "../../base/types.ts";
import type { PendingData } from "../../data/actor_data.ts";
import { expectEvent, type State } from "../blueprint.ts";
import { Context, Failure } from "../context.ts";
import { expectState } from "../state.ts";
import type { ActorContext } from "../types.ts";
import { Drafts } from "./drafts.ts";
import { PendingState } from "./pending_state.ts";
import { pendingTimetable } from "./pending_timetable.ts";

/** What `commit` gives when the handler has to run again, since somebody else has set `key`. */
export class Conflict {
  readonly key: string;

  constructor(key: string) {
    this.key = key;
  }
}

/**
 * The `c` of one run of an atomic handler. It keeps what the handler does, and passes all of it on
 * to the outer `c` in one synchronous step, or none of it.
 */
export class Transaction extends Context implements Deferring {
  readonly drafts: Drafts = new Drafts();
  readonly #outer: Context;
  readonly #state = new PendingState(this.drafts);
  /** Events, messages and changes of the schedule, in order. */
  readonly #effects: ((finish: (value: unknown) => unknown) => void)[] = [];
  #timetable: Timetable | undefined;
  #data: PendingData | undefined;
  #scope: Scope | undefined;
  #life: "open" | "committed" | "aborted" = "open";
  #doomed = false;
  readonly #watcher = (patch: State) => this.#state.overtaken(patch);

  constructor(outer: Context) {
    const { model, ask } = outer[INTERNALS];
    super(model, ask);
    this.#outer = outer;
    (model.watchers ??= new Set()).add(this.#watcher);
  }

  override get state(): State {
    const { state } = this.#outer;
    return this.#life === "open" ? this.#state.viewOver(state, this[INTERNALS].model.wide) : state;
  }

  override get set(): ActorContext["set"] {
    return (patch) => {
      expectState(patch);
      if (this.#life === "open") this.#state.set(patch);
      else this.defer(() => this.#outer.set(patch));
    };
  }

  override get publish(): ActorContext["publish"] {
    return (event: string, payload?: unknown) => {
      expectEvent(this[INTERNALS].model.blueprint, event);
      // As it is now: the handler may go on to change it.
      const copies = new Drafts();
      const copy = copies.of(payload);
      this.defer((finish) =>
        this.#outer.publish(event, copies.originalChanged(payload) ? copy : finish(payload))
      );
    };
  }

  override get timetable(): Timetable {
    if (this.#life === "committed") return this.#outer.timetable;
    return this.#timetable ??= pendingTimetable(
      this.#outer.timetable,
      (change) => this.defer(change),
    );
  }

  override get schedule(): Durability["schedule"] {
    return scheduleOn(this.timetable);
  }

  override get data(): unknown {
    if (!this.#data) {
      this.#data = this[INTERNALS].model.instance.data?.begin((write) => this.defer(write));
      if (!this.open) this.#data?.end();
    }
    return this.#data?.views;
  }

  override get scope(): Scope {
    const { model, ask } = this[INTERNALS];
    return this.#scope ??= durabilityOf(model.instance).within?.(ask, this) ?? super.scope;
  }

  override get flush(): Durability["flush"] {
    return () => {
      if (this.#life !== "open") return this.#outer.flush();
      throw new Error(
        "Cannot flush() in an atomic handler: its changes are committed together when it returns.",
      );
    };
  }

  get open(): boolean {
    return this.#life === "open";
  }

  /**
   * For an atomic handler that this one calls, and that then works in this transaction. Returns what
   * to call if that fails. Its changes cannot be told from others', so this one must then fail too.
   */
  join(): () => void {
    const [written, effects] = [this.#state.mark(), this.#changes];
    return () => void (this.#doomed ||= this.#changes > effects || written());
  }

  /** How many it has made, apart from those of the state. */
  get #changes(): number {
    return this.#effects.length + (this.#data?.writes ?? 0);
  }

  abort(): void {
    this.#life = "aborted";
    this.#data?.end();
    this[INTERNALS].model.watchers?.delete(this.#watcher);
  }

  /** Returns the ask's result, or a `Conflict`. If it throws, nothing has changed. */
  commit(result: unknown, awaited: boolean): unknown {
    const { model: { instance }, ask } = this[INTERNALS];
    const plain = this.#state.isView(result) ? { ...result } : result;
    const { patch, conflict = this.#data?.conflict } = this.#state.finish(awaited);
    const unkept = this.#data?.failure;
    // It counts as aborted until nothing can fail any more.
    this.abort();
    if (unkept) throw unkept;
    if (this.#doomed) {
      throw new Error(
        "An atomic handler that this one called has failed after making changes, so nothing has taken effect. Pass its failure on, or have it fail before it changes anything.",
      );
    }
    if (conflict !== undefined) return new Conflict(conflict);
    const writes = Object.keys(patch).length > 0;
    if (instance.stopped && (writes || this.#changes)) {
      return new Failure(
        failure(
          "INTERRUPTED",
          "The actor stopped while the ask ran, so it has changed nothing.",
        )[1],
      );
    }
    const { finish } = this.drafts;
    const [reply, changes] = [finish(plain), finish(patch) as State];
    const { current } = instance;
    const topics = instance.address?.topics;
    const held = topics?.hold();
    // So that a durable host knows whose changes these are.
    instance.current = ask;
    try {
      // First, since only this can fail.
      if (writes) this.#outer.set(changes);
      this.#life = "committed";
      this.#data?.apply();
      for (const effect of this.#effects) effect(finish);
    } finally {
      instance.current = current;
      topics?.release(held!);
    }
    return reply;
  }

  /** Work that the handler has started may go on using its `c` after the end. */
  defer(effect: (finish: (value: unknown) => unknown) => void): void {
    if (this.#life === "open") this.#effects.push(effect);
    else if (this.#life === "committed") effect((value) => value);
    else {
      const { model, ask } = this[INTERNALS];
      durabilityOf(model.instance).report(
        new Error(
          `Work that the atomic handler "${ask.asktype}" started has made a change after that handler was taken back. The change is dropped.`,
        ),
        "handler",
      );
    }
  }
}
