import { Reads } from "../data/reads.ts";
import type { PendingWrites } from "../data/source.ts";
import { getIn, type Layers } from "./layers.ts";
import { Overlay } from "./overlay.ts";
import type { Write } from "./schema.ts";
import type { Rows, Table } from "./table.ts";
import type { Collection } from "./types.ts";
import { viewOf } from "./view.ts";

/** A collection as one run of an atomic handler sees it: the actor's, with its own writes on top. */
export class PendingRows implements Rows, PendingWrites<Collection<unknown>> {
  readonly view: Collection<unknown>;
  writes = 0;
  last = 0;
  readonly #table: Table;
  readonly #late: (write: () => void) => void;
  readonly #reads: Reads;
  #overlay = new Overlay();
  #cleared = false;
  #ended = false;

  constructor(table: Table, late: (write: () => void) => void) {
    this.#table = table;
    this.#late = late;
    this.#reads = new Reads(table.watch);
    this.view = viewOf(table, this, this.#reads);
  }

  get overtaken(): boolean {
    return this.writes > 0 && this.#reads.touched;
  }

  layers(): Layers {
    const below = this.#table.layers();
    if (this.#ended) return below;
    if (this.#cleared) return { overlays: [this.#overlay], base: undefined };
    return { overlays: [this.#overlay, ...below.overlays], base: below.base };
  }

  async count(): Promise<number> {
    const table = this.#table;
    if (this.#ended) return await table.count();
    const writes = [...this.#overlay.writes.values()];
    const own = writes.filter(({ text }) => text).length;
    if (this.#cleared) return own;
    const keys = writes.filter(({ serial }) => serial <= table.shared.last).map(({ key }) => key);
    const [count, hidden] = await Promise.all([table.count(), getIn(table.layers(), keys)]);
    return count + own - hidden.filter(Boolean).length;
  }

  whenReady(order: number): Promise<void> | undefined {
    return this.#cleared && !this.#ended ? undefined : this.#table.whenReady(order);
  }

  write(write: Write): void {
    if (this.#ended) return this.#late(() => this.#table.write(write));
    this.writes++;
    this.#overlay.set(write.key, write);
    if (write.serial <= this.last) return;
    this.last = write.serial;
    this.#table.claims.add(this);
  }

  clear(): void {
    if (this.#ended) return this.#late(() => this.#table.clear());
    this.writes++;
    this.#cleared = true;
    this.#overlay = new Overlay();
  }

  end(): void {
    this.#ended = true;
    this.#reads.close();
    this.#table.claims.delete(this);
  }

  apply(): void {
    const table = this.#table;
    if (this.#cleared) table.clear();
    for (const write of this.#overlay.writes.values()) table.write(write);
    // The row that had the highest number may be gone again, and its key is still used up.
    if (this.last > table.shared.last) {
      table.write({ ...table.schema.delete(this.last), serial: this.last });
    }
  }
}
