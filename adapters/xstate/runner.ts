import type { AnyActor, AnyEventObject, AnyStateMachine } from "xstate";
import type { Instance, Model } from "../../core/actor/instance.ts";
import type { Timetable } from "../../core/actor/schedule.ts";
import { type ActorResult, handlerError, messageOf } from "../../core/base/result.ts";
import { NotStorable } from "../../core/durable/commit/stored_result.ts";
import { encode } from "../../core/values/encode.ts";
import { DELAY_HOOK, Delays, type StoredDelay } from "./delays.ts";
import { RefWriter } from "./refs.ts";
import { createTree, restoreTree, snapshotOf, type StoredSnapshot } from "./snapshot.ts";
import { actorsFrom, isActive, isWorking } from "./tree.ts";

/** The topics that follow from `snapshot`, and the fields of each reply. */
export const STATE_TOPICS: readonly string[] = ["value", "context", "status", "output"];

const DERIVED: ReadonlySet<string> = /* @__PURE__ */ new Set(STATE_TOPICS);
const NOTHING_STORED: ReadonlySet<string> = /* @__PURE__ */ new Set([...STATE_TOPICS, "snapshot"]);

type State = Record<string, unknown>;

/** What the root has done in a step. Its last state has the snapshot. */
type Happening =
  | { readonly state: State; snapshot?: StoredSnapshot | undefined }
  | { readonly emitted: AnyEventObject };

function orNotStorable<Value>(action: () => Value): Value {
  try {
    return action();
  } catch (cause) {
    throw new NotStorable(`The machine's state cannot be stored. ${messageOf(cause)}`);
  }
}

/**
 * Runs one tree of XState actors, and keeps the instance's topics in step with it. A step is an
 * event for any of the actors, with all the events that it causes. Between steps no event is on its
 * way, so only then is a snapshot whole, and only then is one stored and anything published.
 */
export class MachineRunner implements Model {
  readonly #machine: AnyStateMachine;
  readonly #instance: Instance;
  #root!: AnyActor;
  #delays!: Delays;
  #phase: "created" | "restored" | "running" | "stopped" = "created";
  /** Set in a durable actor. */
  #timetable: (() => Timetable) | undefined;
  #inStep = false;
  #happenings: Happening[] = [];
  /** A subscriber can cause the next step, which is then published behind these. */
  readonly #unpublished: Happening[] = [];
  #shown: State = {};
  /** Why the machine has crashed, as the result of the ask that is under way. */
  #failure: ActorResult | undefined;

  constructor(machine: AnyStateMachine, instance: Instance, input: unknown, from?: StoredSnapshot) {
    this.#machine = machine;
    this.#instance = instance;
    if (from) this.#take(...restoreTree(machine, from));
    else this.#take(createTree(machine, input));
  }

  /** Until a new machine has run its entry actions, a restart must not take it for a restored one. */
  get derived(): ReadonlySet<string> {
    return this.#durable && this.#phase === "created" ? NOTHING_STORED : DERIVED;
  }

  get #durable(): boolean {
    return !!this.#timetable;
  }

  isConcurrent(): boolean {
    return false;
  }

  /** Nothing of a step that fails is stored, so a delay can be tried again. */
  isAtomic(asktype: string): boolean {
    return asktype === DELAY_HOOK;
  }

  busy(): boolean {
    if (this.#phase !== "running") return this.#phase !== "stopped";
    return isActive(this.#root) && (isWorking(this.#root) || this.#delays.hasUnstored);
  }

  makeDurable(): void {
    this.#timetable = this.#delays.timetable = () => this.#instance.durable!.timetable;
    this.#shown = {};
    this.#settle();
  }

  asData<Value>(value: Value): Value {
    return new RefWriter(this.#root).write(value, this.#root.getSnapshot().children);
  }

  adopt(values: Map<string, unknown>): void {
    const snapshot = values.get("snapshot") as StoredSnapshot | undefined;
    if (!snapshot) return;
    const next = restoreTree(this.#machine, snapshot);
    const wasRunning = this.#phase === "running";
    this.stop();
    this.#take(...next);
    if (wasRunning) this.start();
  }

  start(): void {
    const [root, restored] = [this.#root, this.#phase === "restored"];
    this.#phase = "running";
    root.subscribe({
      next: () => this.#happenings.push({ state: this.#state() }),
      error: (error) => this.#crash(error),
    });
    root.on("*", (emitted) => this.#happenings.push({ emitted }));
    // Every event passes here, also one that only a child sees.
    const system = root.system as unknown as { _relay(...args: unknown[]): void };
    const relay = system._relay;
    system._relay = (...args) =>
      root === this.#root ? this.#step(() => relay(...args)) : relay(...args);
    this.#step(() => {
      if (restored) this.#delays.startMissing();
      root.start();
    });
  }

  stop(): void {
    const wasRunning = this.#phase === "running";
    this.#phase = "stopped";
    this.#delays.stop();
    if (wasRunning) this.#root.stop();
  }

  /** Where the machine stands after the event, or why it has crashed. */
  send(event: AnyEventObject): ActorResult {
    if (isActive(this.#root)) this.#root.send(event);
    return this.#failure ?? [this.#portable(this.#state()), null];
  }

  runDelay(job: string): void {
    this.#step(() => this.#delays.runJob(job));
  }

  #take(root: AnyActor, delays?: readonly StoredDelay[]): void {
    this.#root = root;
    this.#phase = delays ? "restored" : "created";
    this.#happenings = [];
    this.#delays = new Delays(root, (action) => this.#step(action));
    this.#delays.timetable = this.#timetable;
    this.#delays.restore(delays ?? []);
    this.#settle();
  }

  #step(action: () => void): void {
    if (this.#inStep) return action();
    this.#inStep = true;
    try {
      action();
    } finally {
      this.#inStep = false;
    }
    if (this.#phase === "running" && !this.#failure) this.#settle();
  }

  #state(): State {
    const { value, context, status, output } = this.#root.getSnapshot();
    return { value, context, status, output };
  }

  /** All that leaves a durable actor is a copy, which cannot hold a ref. */
  #portable<Value>(value: Value): Value {
    return this.#durable ? this.asData(value) : value;
  }

  #crash(error: unknown): void {
    this.#failure ??= handlerError(error);
    this.#instance.crash(error);
  }

  /** Stores and publishes the outcome of a step or, before the start, shows the first state. */
  #settle(): void {
    const happenings = this.#happenings.splice(0);
    let last = happenings.findLast((one) => "state" in one) as Extract<Happening, { state: State }>;
    if (!last) happenings.push(last = { state: this.#state() });
    const running = this.#phase === "running";
    const stores = running && this.#durable;
    try {
      const syncDelays = running ? this.#delays.plan() : undefined;
      last.snapshot = stores
        ? orNotStorable(() => this.#storableSnapshot())
        : this.#snapshotIfAny();
      if (stores && happenings.length > 1) {
        // What is published before the snapshot has to be in its commit, so that is opened now.
        orNotStorable(() => encode(last.snapshot, "snapshot"));
        this.#instance.durable!.flush().catch(() => {});
      }
      // Timers before any subscriber can stop the actor; jobs only once the snapshot has been taken.
      if (!stores) syncDelays?.();
      this.#unpublished.push(...happenings);
      for (let one; (one = this.#unpublished.shift());) this.#publish(one);
      if (stores) syncDelays?.();
    } catch (error) {
      // The machine has moved to a state that cannot be stored, and has no way back but a restart.
      this.#unpublished.length = 0;
      this.#crash(error);
    }
  }

  #storableSnapshot(): StoredSnapshot {
    // XState checks this only in its development build.
    for (const actor of actorsFrom(this.#root)) {
      if (actor === this.#root || typeof actor.src === "string") continue;
      throw new Error(
        `"${actor.id}" is an inline child. Name its logic in setup({ actors }), and spawn it by that name.`,
      );
    }
    const refs = new RefWriter(this.#root);
    const snapshot = snapshotOf(refs, this.#delays.list());
    if (refs.stranger === undefined) return snapshot;
    throw new Error(`It holds a ref to "${refs.stranger}", which is not one of its own actors.`);
  }

  #snapshotIfAny(): StoredSnapshot | undefined {
    try {
      return snapshotOf(new RefWriter(this.#root), this.#delays.list());
    } catch (error) {
      // A machine with an inline child cannot be persisted, which matters only if it is to be.
      if (this.#instance.persister) {
        this.#instance.whenAttached((address) => address.report(error, "persistence"));
      }
    }
  }

  #publish(happening: Happening): void {
    if ("emitted" in happening) {
      return this.#instance.publish(happening.emitted.type, this.#portable(happening.emitted));
    }
    const [before, { state, snapshot }] = [this.#shown, happening];
    // A stopped machine is not a state to come back to.
    if (state.status === "stopped") return;
    this.#shown = state;
    const changes = Object.entries(state)
      .filter(([topic, value]) =>
        topic === "value"
          ? JSON.stringify(value) !== JSON.stringify(before.value)
          : !Object.is(value, before[topic])
      )
      .map(([topic, value]) => [topic, this.#portable(value)] as const);
    if (snapshot) changes.push(["snapshot", snapshot]);
    if (changes.length) this.#instance.publishAll(changes);
  }
}
