import type { Lifetime } from "../../base/lifetime.ts";
import type { AskMiddleware } from "../../base/types.ts";
import type { Cell, CellOwner } from "../../system/cell.ts";
import type { Committer } from "../commit/committer.ts";
import type { CommittedCell } from "../parts/committed_cell.ts";
import type { RetryPolicy } from "../parts/jobs/retry.ts";
import type { Alarm } from "./alarm.ts";
import type { AwakeActors } from "./awake_actors.ts";
import type { Inspecting } from "./inspecting.ts";
import type { HostTracer } from "./metering.ts";
import type { Quarantine } from "./quarantine.ts";

/** What a host's actors share. */
export interface HostServices extends CellOwner {
  readonly tracer?: HostTracer | undefined;
  readonly committer: Committer;
  readonly alarm: Alarm;
  readonly awake: AwakeActors;
  readonly quarantine: Quarantine;
  readonly inspection?: Inspecting | undefined;
  readonly retryPolicy: RetryPolicy;
  readonly middleware: readonly AskMiddleware[];
  readonly idleMs: number;
  /** Stops when the host begins to close, for what would otherwise never end by itself. */
  readonly closing: Lifetime;
  /** In epoch milliseconds. Work that was due by then may be what ended the last host. */
  readonly startedAt: number;
  /** The cell that subscribers use, which holds only what is committed. */
  committedCell(id: string): CommittedCell;
  /** The same, if there is one already. */
  committedCellInUse(id: string): CommittedCell | undefined;
  find(id: string): Cell | undefined;
  openWith(id: string, input: unknown): Cell;
  /** The name of the type that a name or a class stands for, in an actor of the type `own`. */
  typeOf(type: unknown, own: string): string;
  /** For a mistake in an actor's code, which every actor of its type would report again. */
  reportOnce(message: string, id: string): void;
  /** The actor is asleep, and its `Lifecycle` is not used again. */
  left(id: string): void;
}
