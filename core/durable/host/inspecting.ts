import type { Ask } from "../../actor/ask.ts";
import type { ActorResult } from "../../base/result.ts";
import type { Command } from "../command.ts";
import type { ActorStore } from "../commit/store.ts";

/** What a host tells an inspector's side of it. Only a host that can be inspected has one. */
export interface Inspecting {
  /** Stands in front of the host's store, and sees all that is loaded and committed. */
  readonly store: ActorStore;
  /** Carries out the operation `inspect`. */
  answer(ask: Ask, command: Command): Promise<ActorResult>;
  /** A command or a job is on its way. `kind` is its operation, or its kind of job. */
  asked(ask: Ask, kind: string, reply: Promise<ActorResult>): void;
  /** The actor has come into memory. */
  entered(id: string): void;
  /** The actor cannot start, for this reason. */
  failedToStart(id: string, cause: unknown): void;
  /** An instance that had started is about to end. */
  ran(id: string): void;
  left(id: string): void;
}
