// SQL on Cloudflare and Rivet. The actor's writes open a transaction, in which the next batch writes
// its rows too, and which that batch then commits.
import type { DataHost, SourceRecord } from "../../../core/data/source.ts";
import type { SharedDatabase } from "../../stores/shared_database.ts";
import type { Engine, SealedPart, Soon } from "../engine.ts";
import type { Query, Result } from "../values.ts";
import { type Tenancy, tenancyOf } from "./tenancy.ts";

const FORMAT = 1;

export const SHARED_RECORD: SourceRecord = {
  spaces: [],
  empty: false,
  content: { format: FORMAT, shared: true },
};

export class SharedEngine implements Engine {
  readonly shared = true;
  depth = 0;
  readonly #host: DataHost;
  readonly #database: SharedDatabase;
  readonly #tenancy: Tenancy;
  /** Whether the open transaction holds more than savepoints. */
  #written = false;
  /** Whether a record of the database is, or may be, stored. */
  #recorded: boolean;

  constructor(name: string, host: DataHost, database: SharedDatabase) {
    const { format, shared } = Object(host.stored);
    this.#recorded = host.stored !== undefined;
    if (this.#recorded && (format !== FORMAT || !shared)) {
      throw new Error(
        `data.${name} is not stored as tables of format ${FORMAT}, which this host reads.`,
      );
    }
    this.#host = host;
    this.#database = database;
    this.#tenancy = tenancyOf(database);
  }

  async load(): Promise<void> {
    await this.#tenancy.reset();
    this.#tenancy.present = true;
    // Migrations are committed by themselves, so a creation that was cut short may have left tables.
    if (!this.#recorded) await this.#tenancy.alone(this.#database.clear);
  }

  wake(): void {}

  async rest(): Promise<void> {
    while (this.depth) await this.undo();
    if (!this.#written) await this.#tenancy.reset();
  }

  async migrate(work: () => Promise<void>): Promise<void> {
    const tenancy = this.#tenancy;
    // In a transaction it would do nothing.
    await this.run({ text: "PRAGMA foreign_keys = OFF", values: [] });
    try {
      await tenancy.begin();
      const { rows } = await this.run({ text: "PRAGMA foreign_keys", values: [] });
      if (rows[0]?.[0]) throw new Error("Foreign keys cannot be turned off for the migrations.");
      await work();
      await tenancy.end(true);
    } finally {
      await tenancy.reset();
      await this.run({ text: "PRAGMA foreign_keys = ON", values: [] });
    }
  }

  write(): Soon {
    this.#written = true;
    if (!this.#tenancy.levels) return this.#tenancy.begin();
  }

  run(query: Query): Soon<Result> {
    return this.#tenancy.link.run(query);
  }

  async save(): Promise<void> {
    if (!this.#tenancy.levels) await this.#tenancy.begin();
    await this.#tenancy.begin();
    this.depth++;
  }

  keep(): Promise<void> {
    if (!--this.depth) this.#written = true;
    return this.#tenancy.end(true);
  }

  undo(): Promise<void> {
    this.depth--;
    return this.#tenancy.end(false);
  }

  reserve(): Promise<() => void> {
    return Promise.resolve(() => {});
  }

  seal(): SealedPart {
    if (this.#written && !this.#tenancy.levels) throw new Error("A SQL transaction has been lost.");
    this.#written = false;
    this.#recorded = true;
    this.#tenancy.sealedFor = this.#host.actor;
    return { rows: [], record: SHARED_RECORD };
  }

  close(): void {
    const tenancy = this.#tenancy;
    tenancy.present = false;
    tenancy.sealedFor = undefined;
    tenancy.reset();
    if (!this.#recorded) tenancy.alone(this.#database.clear).catch(this.#host.report);
  }
}
