import type { Ask } from "../../actor/ask.ts";
import type { ActorResult } from "../../base/result.ts";
import { Cell, type CellOwner } from "../../system/cell.ts";
import { isInstanceEnded } from "../parts/data/instance_ended.ts";
import type { Inspecting } from "./inspecting.ts";

export interface WorkingCellOwner {
  readonly host: { readonly inspection?: Inspecting | undefined };
  event(topic: string, data: unknown): void;
  crashed(reason: unknown, source: string): void;
  /** An ask waits in the mailbox, and there is no instance. */
  needed(): void;
}

/**
 * Where a durable actor's instances run. Its topics are the uncommitted values, which only the
 * instance sees, and its mailbox keeps the asks that have not started through a reload.
 */
export class WorkingCell extends Cell {
  readonly #owner: WorkingCellOwner;

  constructor(system: CellOwner, id: string, owner: WorkingCellOwner) {
    super(system, id);
    this.#owner = owner;
    // Not pending, so that an ask that waits here is not told that nothing is registered.
    this.retire();
  }

  override deliver(ask: Ask): Promise<ActorResult> {
    const reply = super.deliver(ask);
    if (ask.evict && !this.instance) this.#owner.needed();
    return reply;
  }

  override publish(topic: string, data: unknown, retain?: boolean): void {
    if (retain) this.topics.publish(topic, data, true);
    else this.#owner.event(topic, data);
  }

  override report(error: unknown, source: string): void {
    // The host has cut that `init` short. It has done nothing wrong, and runs at the next wake.
    if (source !== "init" || !isInstanceEnded(error)) super.report(error, source);
  }

  override retire(): Promise<void> | undefined {
    if (this.life === "running") this.#owner.host.inspection?.ran(this.id);
    return super.retire();
  }

  override crash(reason: unknown, source = "crash"): void {
    if (this.life === "starting") this.#owner.host.inspection?.failedToStart(this.id, reason);
    this.#owner.crashed(reason, source);
  }
}
