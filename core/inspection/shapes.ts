// What the inspector's API answers, and what it asks of an actor's host. docs/hosts/inspector.md
// describes the answers. Values are in the codec's JSON. On a cluster two releases meet here during a
// deployment, so fields may only be added.
import type { Caller } from "../base/types.ts";
import type { ActorKey } from "../durable/key.ts";
import type { Json } from "../values/json.ts";

export interface Address {
  readonly type: string;
  readonly key: ActorKey;
}

/** An error without its data, and with its message cut short. */
export interface Fault {
  readonly errcode: string;
  readonly errmsg: string;
}

/** Without the claims, which may be secrets. */
export type Identity = Pick<Caller, "id" | "type">;

/** The gravest first. */
export const PROBLEM_KINDS = [
  "cannotStart",
  "stuck",
  "setAside",
  "undelivered",
  "retrying",
  "workflowFailed",
] as const;

export interface Problem {
  readonly kind: typeof PROBLEM_KINDS[number];
  /** The ask or step that it is about. */
  readonly name?: string | undefined;
  readonly error?: Fault | undefined;
}

/** All of an actor's problems of one kind: how many there are, and the last of them. */
export interface ProblemGroup extends Problem {
  readonly count: number;
}

export interface TroubledActor extends Address {
  /** Since when it has had problems without a break. */
  readonly since: number;
  readonly problems: readonly ProblemGroup[];
}

/** A value, unless it is too long to come with others, and the length of its JSON. */
export interface Sized {
  readonly value?: Json;
  readonly characters: number;
}

export interface StateItem extends Sized {
  readonly name: string;
}

export interface JobItem {
  readonly id: string | number;
  readonly ask: string;
  readonly payload: Sized;
  readonly caller?: Identity | undefined;
  readonly due?: number | undefined;
  readonly every?: number | undefined;
  readonly attempts: number;
  readonly error?: Fault | undefined;
  /** The receiver of a `tell`. */
  readonly to?: Address | undefined;
  /** Set for what a workflow or a machine has scheduled for itself, and for a connection hook. */
  readonly internal?: true | undefined;
}

export interface ConnectionItem {
  readonly id: string;
  readonly caller: Identity;
  readonly state?: Sized | undefined;
}

export interface Items {
  state: StateItem;
  schedules: JobItem;
  queued: JobItem;
  outgoing: JobItem;
  setAside: JobItem;
  connections: ConnectionItem;
}

export interface Slice<Item> {
  readonly total: number;
  readonly items: readonly Item[];
  /** Set if the rows cannot be read. */
  readonly error?: Fault;
}

export interface RecentAsk {
  readonly at: number;
  /** An operation such as `ask`, `send` or `subscribe`; `message`, `timer` or `hook`; or `operator`. */
  readonly kind: string;
  readonly name: string;
  readonly caller?: Identity | undefined;
  /** The id of the actor that asked. */
  readonly from?: string | undefined;
  /** Unset while it has no answer. */
  ms?: number;
  /** The start of the result's JSON. */
  result?: string;
  error?: Fault;
}

/** What an actor has stored. */
export type StoredView =
  & { readonly [List in Exclude<keyof Items, "connections">]: Slice<Items[List]> }
  & {
    readonly exists: boolean;
    readonly version?: number | undefined;
    /** The version from before its last migration. */
    readonly migratedFrom?: number | undefined;
    /** Why an export or an import keeps it from starting. */
    readonly held?: string | undefined;
    readonly wakeAt?: number | undefined;
    readonly data: readonly { readonly name: string; readonly kind: string }[];
    readonly problems: readonly ProblemGroup[];
  };

/** What only its host's memory has. */
export interface LiveView {
  /** Changes whenever the stored view may have. */
  readonly revision: string;
  readonly now: number;
  readonly phase: "asleep" | "starting" | "awake";
  /** The ask that has the actor's turn, and how many wait for that. */
  readonly running?: string | undefined;
  readonly waiting: number;
  readonly connections: Slice<ConnectionItem>;
  /** The newest first, and since when they have been recorded. */
  readonly asks: readonly RecentAsk[];
  readonly asksSince: number;
}

/** A page of a collection, whose columns are `key` and `value`, or of a SQL table. */
export interface RowPage {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Json[])[];
  readonly cursor?: string | undefined;
  readonly total?: number | undefined;
}

export interface RowQuery {
  readonly name: string;
  readonly table?: string | undefined;
  readonly cursor?: string | undefined;
  readonly limit: number;
  readonly reverse: boolean;
}

export interface StepItem {
  readonly path: readonly (string | number)[];
  readonly kind: string;
  readonly status: string;
  readonly since: number;
  readonly endedAt?: number | undefined;
  readonly due?: number | undefined;
  readonly signal?: string | undefined;
  readonly result?: Sized | undefined;
  readonly error?: Fault | undefined;
  readonly failures: readonly { attempt: number; at: number; error: Fault }[];
}

export type Look =
  | { readonly op: "look"; readonly revision?: string | undefined }
  | {
    readonly op: "slice";
    readonly list: keyof Items;
    readonly offset: number;
    readonly limit: number;
  }
  | { readonly op: "value"; readonly name: string }
  | { readonly op: "rows"; readonly query: RowQuery }
  | { readonly op: "tables"; readonly name: string }
  | { readonly op: "steps"; readonly offset: number; readonly limit: number }
  | { readonly op: "backup" }
  | { readonly op: "check" }
  | { readonly op: "denied"; readonly ask: RecentAsk };

export type Action =
  | {
    readonly action: "ask";
    readonly name: string;
    readonly payload?: Json;
    readonly caller?: Json;
  }
  | {
    readonly action: "setState";
    readonly name: string;
    readonly value: Json;
    readonly was?: string | null;
  }
  | { readonly action: "resend" | "discard"; readonly id: number }
  | { readonly action: "cancelSchedule" | "closeConnection"; readonly id: string }
  | { readonly action: "retryWorkflow" | "cancelWorkflow" | "restoreState" | "erase" };

/** The payload of the operation `inspect` is the text of one of these, and its result is JSON text too. */
export type Inspect = Look | { readonly op: "act"; readonly act: Action; readonly by: Identity };
