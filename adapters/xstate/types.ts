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

type Payload<Fields> = keyof Fields extends never ? never
  : Record<never, never> extends Fields ? Fields | undefined
  : Fields;

/** The names that the host keeps for itself, if the option is on. */
type Reserved<Option, Names> = Option extends true ? Names : never;

/** Each event type is an ask, whose payload is the event's other fields, less those of the host. */
export type MachineAsks<
  Machine extends AnyStateMachine,
  WithCaller = false,
  ConnectionEvents = false,
> = {
  [
    Event in EventFromLogic<Machine> as Exclude<
      Event["type"],
      Reserved<ConnectionEvents, "greenroom.connect" | "greenroom.disconnect">
    >
  ]: {
    payload: Payload<Flat<Omit<Event, "type" | Reserved<WithCaller, "caller">>>>;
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
  /** Sets each asked event's `caller` to the host's, or `undefined`, whatever the payload says. */
  withCaller?: boolean;
  /** Behind a server, sends it `greenroom.connect` and `greenroom.disconnect`, with `{ id, caller }`. */
  connectionEvents?: boolean;
  /** The version of the machine's shape, from 1, which is the default. */
  version?: number;
  /** Turns what an older version stored, `{ snapshot }`, into this version's. */
  migrate?(state: unknown, fromVersion: number): { snapshot: unknown };
}
