import type {
  AnyStateMachine,
  ContextFrom,
  EmittedFrom,
  EventFromLogic,
  InputFrom,
  OutputFrom,
  Snapshot,
  SnapshotFrom,
} from "xstate";
import type { Persist } from "../../core/persistence/persist_to.ts";
import type { Flat } from "../../core/base/types.ts";

/** Where a machine stands: the result of every ask. */
export interface MachineState<Machine extends AnyStateMachine> {
  /** The state value, such as `"idle"` or `{ paying: "confirming" }`. */
  value: SnapshotFrom<Machine> extends { value: infer Value } ? Value : never;
  /** The machine's context. */
  context: ContextFrom<Machine>;
  /** `"done"` once it has reached a final state. */
  status: Snapshot<unknown>["status"];
  /** What it gave when it was done. */
  output: OutputFrom<Machine> | undefined;
}

type Fields<Event> = Flat<Omit<Event, "type">>;

type Payload<Event> = keyof Fields<Event> extends never ? never
  : Record<never, never> extends Fields<Event> ? Fields<Event> | undefined
  : Fields<Event>;

/** Each event type is an ask, whose payload is the event's other fields. */
export type MachineAsks<Machine extends AnyStateMachine> = {
  [Event in EventFromLogic<Machine> as Event["type"]]: {
    payload: Payload<Event>;
    result: MachineState<Machine>;
  };
};

/** The retained topics, and one that is not retained for each type of event that it emits. */
export type MachineTopics<Machine extends AnyStateMachine> = Flat<
  & MachineState<Machine>
  & { snapshot: Snapshot<unknown> }
  & {
    [Event in EmittedFrom<Machine> as string extends Event["type"] ? never : Event["type"]]: Event;
  }
>;

/** The constructor's argument, which is the machine's input. */
export type MachineInput<Machine extends AnyStateMachine> = undefined extends InputFrom<Machine>
  ? [input?: InputFrom<Machine>]
  : [input: InputFrom<Machine>];

/** Options of `fromMachine`. */
export interface MachineOptions<Input = unknown> {
  /** A persisted snapshot to start from, in place of the initial state. */
  snapshot?: Snapshot<unknown>;
  /** Keeps the machine in storage: `persistTo({ storage, key })`. */
  persist?: Persist<"snapshot", Input>;
  /** The version of the machine's shape, from 1, which is the default. */
  version?: number;
  /** Turns what an older version stored, `{ snapshot }`, into this version's. */
  migrate?(state: unknown, fromVersion: number): { snapshot: unknown };
}
