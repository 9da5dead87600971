import type { AnyActor, AnyEventObject } from "xstate";
import type { Timetable } from "../../core/actor/schedule.ts";
import { randomId } from "../../core/base/random_id.ts";
import { startTimerUntil } from "../../core/base/timer.ts";
import { actorAt, actorsFrom, isActive, machineStateOf, type Path, pathTo } from "./tree.ts";

/** The hook that a delay's job calls. No release takes a name with this prefix for an event. */
export const DELAY_HOOK = "xstate.delay";

/** An `after`, or a `raise` or `sendTo` with a delay. */
interface Delay<Actor = AnyActor> {
  readonly from: Actor;
  readonly to: Actor;
  readonly event: AnyEventObject;
  /** What `cancel` knows it by. For an `after`, the event's type. */
  readonly id: string | undefined;
  /** In epoch milliseconds. `null` for an `after` that has run, and whose state is still active. */
  due: number | null;
  /** In a durable actor, the id of the job that waits for it. */
  job?: string | undefined;
}

export type StoredDelay = Delay<Path>;

function isAfter({ id, event }: Delay): boolean {
  return id === event.type && id.startsWith("xstate.after.");
}

/** The `after`s of the machine's active states: each one's length or name, by its event's type. */
function aftersOf(actor: AnyActor): Map<string, unknown> {
  const nodes = isActive(actor) && machineStateOf(actor)?._nodes || [];
  return new Map(nodes.flatMap((node) => node.after.map((one) => [one.eventType, one.delay])));
}

function lengthOf(actor: AnyActor, type: string, delay: unknown): unknown {
  const { context, machine } = machineStateOf(actor)!;
  const named = typeof delay === "string" ? machine.implementations.delays[delay] : delay;
  return typeof named === "function"
    ? named({ context, event: { type }, self: actor, system: actor.system }, undefined)
    : named;
}

/**
 * The delays of one tree. It takes the place of XState's scheduler, whose timers have no deadline
 * that could be stored. A durable actor's jobs wait for them, and in a plain system, timers.
 */
export class Delays {
  /** Set in a durable actor. A function, as the host makes a timetable only when it is used. */
  timetable: (() => Timetable) | undefined;
  readonly #root: AnyActor;
  readonly #onDue: (action: () => void) => void;
  readonly #bySource = new Map<AnyActor, Set<Delay>>();
  /** Those that a job or a timer waits for, and how to cancel that. */
  readonly #waiting = new Map<Delay, () => void>();

  /** `onDue` is given the action of a delay whose timer has run out. */
  constructor(root: AnyActor, onDue: (action: () => void) => void) {
    this.#root = root;
    this.#onDue = onDue;
    Object.assign(root.system.scheduler, {
      schedule: (from: AnyActor, to: AnyActor, event: AnyEventObject, ms: number, id?: string) =>
        this.#add({ from, to, event, id, due: Date.now() + (ms || 0) }),
      cancel: (from: AnyActor, id: string) => {
        const delays = this.#bySource.get(from);
        delays?.forEach((delay) => delay.id === id && delays.delete(delay));
      },
      cancelAll: (from: AnyActor) => this.#bySource.delete(from),
    });
  }

  /** Whether one is from or for a running actor outside the tree, and so lives in memory alone. */
  get hasUnstored(): boolean {
    return this.#all().some((delay) =>
      delay.due !== null && isActive(delay.to) && !this.#stored(delay)
    );
  }

  /** Takes those that still apply. Without a `timetable`, their jobs are another actor's. */
  restore(stored: readonly StoredDelay[]): void {
    const { timetable } = this;
    for (const { job, ...fields } of stored) {
      const [from, to] = [actorAt(this.#root, fields.from), actorAt(this.#root, fields.to)];
      if (!from || !to || !isActive(from)) continue;
      const delay: Delay = { ...fields, from, to };
      if (isAfter(delay) && !aftersOf(from).has(delay.event.type)) continue;
      this.#add(delay);
      if (!timetable || !job) continue;
      delay.job = job;
      this.#waiting.set(delay, () => timetable().cancel(job));
    }
  }

  /** Starts each `after` that was restored without a deadline, as it is new or XState has stored it. */
  startMissing(): void {
    for (const actor of actorsFrom(this.#root)) {
      const known = new Set(Array.from(this.#bySource.get(actor) ?? [], ({ id }) => id));
      for (const [type, delay] of aftersOf(actor)) {
        const ms = !known.has(type) && lengthOf(actor, type, delay);
        if (typeof ms !== "number") continue;
        this.#add({
          from: actor,
          to: actor,
          event: { type },
          id: type,
          due: Date.now() + (ms || 0),
        });
      }
    }
  }

  list(): StoredDelay[] {
    return this.#all().flatMap((delay) => this.#stored(delay) ?? []);
  }

  /**
   * Names the jobs of new delays, and throws if there are too many. Nothing else changes until the
   * function that it returns is called, which makes the jobs or timers match the delays.
   */
  plan(): () => void {
    const planned = new Map<string, string>();
    const starts = this.#all()
      .filter((delay) => Number.isFinite(delay.due) && !this.#waiting.has(delay))
      .sort((one, other) => one.due! - other.due!)
      .map((delay) => [delay, this.#planWait(delay, planned)] as const);
    return () => {
      for (const [delay, start] of starts) this.#waiting.set(delay, start());
      for (const [delay, cancel] of this.#waiting) {
        if (delay.due !== null && this.#bySource.get(delay.from)?.has(delay)) continue;
        this.#waiting.delete(delay);
        cancel();
      }
    };
  }

  /** Does nothing if the delay has been cancelled, as by a release that does not know its job. */
  runJob(job: string): void {
    const delay = this.#all().find((delay) => delay.job === job);
    if (!delay) return;
    // The host ends a job that it has run.
    this.#waiting.delete(delay);
    this.#run(delay);
  }

  /** Ends the timers. Jobs stay, for the next instance. */
  stop(): void {
    if (!this.timetable) this.#waiting.forEach((cancel) => cancel());
    this.#waiting.clear();
  }

  #all(): Delay[] {
    return [...this.#bySource.values()].flatMap((delays) => [...delays]);
  }

  #add(delay: Delay): void {
    this.#bySource.set(delay.from, (this.#bySource.get(delay.from) ?? new Set<Delay>()).add(delay));
  }

  #stored(delay: Delay): StoredDelay | undefined {
    const [from, to] = [pathTo(this.#root, delay.from), pathTo(this.#root, delay.to)];
    return from && to && { ...delay, from, to };
  }

  /** Returns a function that starts the wait, and returns its undoing. */
  #planWait(delay: Delay, planned: Map<string, string>): () => () => void {
    const timetable = this.timetable?.();
    const due = delay.due!;
    if (!timetable) return () => startTimerUntil(due, () => this.#onDue(() => this.#run(delay)));
    const id = delay.job = randomId();
    const payload = { id, event: delay.event.type };
    const plan = timetable.plan({ id, due, ask: DELAY_HOOK, hook: true, payload }, planned);
    planned.set(id, id);
    return () => (plan.add(), () => timetable.cancel(id));
  }

  #run(delay: Delay): void {
    delay.due = null;
    delete delay.job;
    if (!isAfter(delay)) this.#bySource.get(delay.from)?.delete(delay);
    delay.to.send(delay.event);
  }
}
