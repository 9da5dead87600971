import type { ActorChange } from "../../../core/durable/commit/store.ts";
import type { SharedDatabase, Tenant } from "../../stores/shared_database.ts";
import type { Link } from "./link.ts";
import { ObjectLink, type ObjectStorage } from "./object_link.ts";
import { RivetLink } from "./rivet_link.ts";

export function tenancyOf(database: SharedDatabase): Tenancy {
  return (database.tenant ??= new Tenancy(database)) as Tenancy;
}

/**
 * The transactions of an actor's instances in the database that it shares with its host. Each begins
 * and ends with nothing else under way: on Cloudflare it would shut that out, and then wait for it.
 */
export class Tenancy implements Tenant {
  readonly link: Link;
  present = false;
  /** How many transactions are open, one within another. */
  levels = 0;
  /** The actor, once the open transaction has been sealed into a batch with its rows. */
  sealedFor: string | undefined;
  readonly #underWay = new Set<Promise<unknown>>();
  #changing: Promise<unknown> | undefined;
  /** The last alarm that was set in the open transaction. */
  #lasting: (() => Promise<unknown>) | undefined;

  constructor(database: SharedDatabase) {
    this.link = database.platform === "rivet"
      ? new RivetLink(database)
      : new ObjectLink(database.handle as ObjectStorage);
  }

  async use<Value>(action: () => Promise<Value>, lasting?: boolean): Promise<Value> {
    while (this.#changing) await this.#changing;
    if (lasting && this.levels) this.#lasting = action;
    const running = action();
    this.#underWay.add(running);
    try {
      return await running;
    } finally {
      this.#underWay.delete(running);
    }
  }

  /** The open transaction is committed with the rows that it was sealed with, and with no others. */
  async commit(changes: readonly ActorChange[], commit: () => Promise<boolean>): Promise<boolean> {
    const own = changes.some(({ actor }) => actor === this.sealedFor);
    this.sealedFor = undefined;
    if (!own || !this.levels) {
      await this.reset();
      return await this.use(commit);
    }
    let committed = false;
    try {
      committed = await commit();
    } finally {
      await this.end(committed);
    }
    return committed;
  }

  begin(): Promise<void> {
    return this.alone(async () => {
      await this.link.begin();
      this.levels++;
    });
  }

  end(keep: boolean): Promise<void> {
    return this.alone(() => this.#end(keep));
  }

  /** Rolls back whatever is open. It never rejects: a transaction that cannot be ended is not kept. */
  async reset(): Promise<void> {
    if (!this.levels && !this.#changing) return;
    await this.alone(async () => {
      while (this.levels) await this.#end(false).catch(() => {});
    });
  }

  async #end(keep: boolean): Promise<void> {
    const lasting = this.#lasting;
    if (!--this.levels) this.#lasting = undefined;
    await this.link.end(keep);
    if (!keep) await lasting?.();
  }

  /** Runs `step` with nothing else under way. */
  async alone(step: () => Promise<void>): Promise<void> {
    while (this.#changing) await this.#changing;
    const changed = this.#underWay.size ? Promise.allSettled(this.#underWay).then(step) : step();
    const over = () => this.#changing = undefined;
    this.#changing = changed.then(over, over);
    await changed;
  }
}
