import {
  type AnyActor,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  createActor,
  type Snapshot,
} from "xstate";
import type { Instance, Model } from "../../core/actor/instance.ts";

export const DERIVED: ReadonlySet<string> = /* @__PURE__ */ new Set([
  "value",
  "context",
  "status",
  "output",
]);

/** XState restores a state without its `after` timers, which would leave it there for ever. */
function restartDelays(actor: AnyActor, restored: AnyMachineSnapshot): void {
  const { _nodes, context, machine, status } = actor.getSnapshot() as AnyMachineSnapshot;
  if (status !== "active") return;
  // Starting may already have moved it on, to states that set their own timers.
  for (const node of _nodes.filter((node) => restored._nodes.includes(node))) {
    for (
      const [type, delay] of new Map(node.after.map((after) => [after.eventType, after.delay]))
    ) {
      const named = typeof delay === "string" ? machine.implementations.delays[delay] : delay;
      const ms = typeof named === "function"
        ? named({ context, event: { type }, self: actor, system: actor.system }, undefined)
        : named;
      // The event's type is also the id by which leaving the state cancels the timer.
      actor.system.scheduler.schedule(actor, actor, { type }, ms ?? 0, type);
    }
  }
}

/** Runs one XState actor, and keeps the instance's retained topics in step with it. */
export class MachineRunner implements Model {
  readonly derived: ReadonlySet<string> = DERIVED;
  actor: AnyActor;
  readonly #machine: AnyStateMachine;
  readonly #instance: Instance;
  #restored: boolean;
  #started = false;
  #shown: Record<string, unknown> = {};

  constructor(
    machine: AnyStateMachine,
    instance: Instance,
    input: unknown,
    snapshot?: Snapshot<unknown>,
  ) {
    this.#machine = machine;
    this.#instance = instance;
    this.#restored = !!snapshot;
    this.actor = this.#create(snapshot ? { snapshot } : { input });
    this.#publish();
  }

  get state(): Record<string, unknown> {
    const { value, context, status, output } = this.actor.getSnapshot();
    return { value, context, status, output };
  }

  isConcurrent(): boolean {
    return false;
  }

  /** Delays and invoked actors live in memory alone. */
  busy(): boolean {
    const { _nodes, children, status } = this.actor.getSnapshot() as AnyMachineSnapshot;
    const working = (child: unknown) =>
      (child as AnyActor | undefined)?.getSnapshot().status === "active";
    return status === "active" &&
      (_nodes.some((node) => node.after.length) || Object.values(children).some(working));
  }

  adopt(values: Map<string, unknown>): void {
    const snapshot = values.get("snapshot") as Snapshot<unknown> | undefined;
    if (!snapshot) return;
    const next = this.#create({ snapshot });
    const wasStarted = this.#started;
    this.stop();
    this.actor = next;
    this.#restored = true;
    this.#publish();
    if (wasStarted) this.start();
  }

  start(): void {
    const { actor } = this;
    this.#started = true;
    actor.subscribe({ next: () => this.#publish(), error: (error) => this.#instance.crash(error) });
    actor.on("*", (event) => this.#instance.publish(event.type, event));
    const restored = this.#restored && actor.getSnapshot() as AnyMachineSnapshot;
    actor.start();
    if (restored) restartDelays(actor, restored);
  }

  stop(): void {
    if (this.#started) this.actor.stop();
    this.#started = false;
  }

  /** Throws for a snapshot that does not fit the machine, where XState would only note it. */
  #create(options: { input: unknown } | { snapshot: Snapshot<unknown> }): AnyActor {
    const actor = createActor(this.#machine, options);
    const { status, error } = actor.getSnapshot() as Snapshot<unknown>;
    if (status === "error") throw error;
    return actor;
  }

  #publish(): void {
    const [before, state] = [this.#shown, this.state];
    // A stopped machine is not a state to come back to.
    if (state.status === "stopped") return;
    this.#shown = state;
    const changes = Object.entries(state).filter(([topic, value]) =>
      topic === "value"
        ? JSON.stringify(value) !== JSON.stringify(before.value)
        : !Object.is(value, before[topic])
    );
    try {
      changes.push(["snapshot", this.actor.getPersistedSnapshot()]);
    } catch (error) {
      // A machine with an inline child cannot be persisted, which matters only if it is to be.
      if (this.#instance.persister) {
        this.#instance.whenAttached((address) => address.report(error, "persistence"));
      }
    }
    try {
      this.#instance.publishAll(changes);
    } catch (error) {
      // The machine has moved to a state that cannot be stored, and has no way back but a restart.
      this.#instance.crash(error);
    }
  }
}
