/**
 * Runs an XState 5 machine as an actor.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createMachine } from "xstate";
 * import { ActorSystem } from "@greenroom/actors";
 * import { fromMachine } from "@greenroom/actors/xstate";
 *
 * const Door = fromMachine(createMachine({
 *   initial: "shut",
 *   states: { shut: { on: { push: "open" } }, open: {} },
 * }));
 * const door = new ActorSystem().registerChild("home", "door", new Door());
 * await door.ask("push");
 * assert.equal(door.peek("value"), "open");
 * ```
 *
 * @module
 */
import type { AnyStateMachine, InputFrom } from "xstate";
import { Actor } from "../../core/actor/actor.ts";
import { isPlainObject } from "../../core/values/json.ts";
import type { ActorClass } from "../../core/define_actor/types.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { type ActorResult, unsupportedAsk } from "../../core/base/result.ts";
import type { TopicCopies } from "../../core/durable/host/restore.ts";
import type { AskContext, Connection } from "../../core/base/types.ts";
import { DELAY_HOOK } from "./delays.ts";
import { MachineRunner, STATE_TOPICS } from "./runner.ts";
import { nodesOf } from "./snapshot.ts";
import type { MachineAsks, MachineInput, MachineOptions, MachineTopics } from "./types.ts";

export type { MachineOptions } from "./types.ts";

/** With `connectionEvents`, the event for each of the host's hooks. */
const CONNECTION_EVENTS = { onConnect: "greenroom.connect", onDisconnect: "greenroom.disconnect" };

/** `machine.events` leaves out those whose transitions have no target and no action. */
function descriptorsOf(machine: AnyStateMachine): string[] {
  return [...new Set(nodesOf(machine.root).flatMap((node) => [...node.transitions.keys()]))];
}

/** Whether any state declares this event. XState's own events are not for callers to forge. */
function handles(descriptors: readonly string[], type: string): boolean {
  return !type.startsWith("xstate.") &&
    descriptors.some((descriptor) =>
      descriptor.endsWith("*")
        ? `${type}.`.startsWith(descriptor.slice(0, -1))
        : descriptor === type
    );
}

/**
 * Makes an `Actor` class from a machine. Its event types are asks, and `value`, `context`,
 * `status`, `output` and `snapshot` are retained topics. The constructor takes the machine's input.
 */
export function fromMachine<
  Machine extends AnyStateMachine,
  WithCaller extends boolean = false,
  ConnectionEvents extends boolean = false,
>(
  machine: Machine,
  options?: MachineOptions<InputFrom<Machine>> & {
    withCaller?: WithCaller;
    connectionEvents?: ConnectionEvents;
  },
): ActorClass<
  MachineAsks<Machine, WithCaller, ConnectionEvents>,
  MachineTopics<Machine>,
  MachineInput<Machine>
>;
export function fromMachine(machine: AnyStateMachine, options: MachineOptions = {}): unknown {
  expect(machine?.events, "machine", "an XState 5 machine", machine);
  const { withCaller = false, connectionEvents = false } = options;
  expect(typeof withCaller === "boolean", "withCaller", "true or false", withCaller);
  expect(
    typeof connectionEvents === "boolean",
    "connectionEvents",
    "true or false",
    connectionEvents,
  );
  const descriptors = descriptorsOf(machine);
  const hooks = connectionEvents ? Object.entries(CONNECTION_EVENTS) : [];
  class MachineActor extends Actor {
    static [INTERNALS]: TopicCopies = { fields: STATE_TOPICS, whole: "snapshot" };
    static version = options.version;
    static migrate = options.migrate;
    override mailbox = "serial";
    readonly #runner: MachineRunner;

    constructor(input: unknown) {
      super();
      const instance = this[INTERNALS];
      this.#runner = instance.model = new MachineRunner(machine, instance, input, options.snapshot);
      options.persist?.[INTERNALS](instance, input, options);
    }

    override init() {
      this.#runner.start();
    }

    override destroy() {
      this.#runner.stop();
    }

    override ask(type: string, fields: unknown = {}, ctx?: AskContext): ActorResult {
      expect(
        typeof type === "string",
        "The ask",
        "an event's type, with its fields as the payload",
        type,
      );
      const isHosts = hooks.some(([, event]) => event === type);
      if (isHosts || !handles(descriptors, type)) return unsupportedAsk(type, fields);
      expect(isPlainObject(fields), "The payload", "an object with the event's fields", fields);
      return this.#runner.send({ ...fields, type, ...withCaller && { caller: ctx?.caller } });
    }

    [DELAY_HOOK]({ id }: { id: string }) {
      this.#runner.runDelay(id);
    }
  }

  // Only if asked for, since a server stores the connections of an actor that has these hooks.
  for (const [hook, type] of hooks) {
    Object.assign(MachineActor.prototype, {
      [hook](this: MachineActor, { id, caller }: Connection) {
        (this[INTERNALS].model as MachineRunner).send({ type, id, caller });
      },
    });
  }
  return MachineActor;
}
