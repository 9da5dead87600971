import {
  type ActorChange,
  type ActorStore,
  dataId,
  type StoredActor,
} from "../../durable/commit/store.ts";
import { writeChanges } from "../../durable/commit/write.ts";
import { hostClosed } from "../../durable/host/durable_host.ts";
import type { HostServices } from "../../durable/host/services.ts";
import { rowsIn } from "../dump.ts";
import { StepFailure } from "../requests.ts";

/** A commit ends with the row that takes it beyond this. Each row counts for some more than its text. */
const COMMIT_CHARACTERS = 1_000_000;
const ROW_CHARACTERS = 400;

/** What a host on a cluster adds. */
export interface Place {
  /** Resolves once the key index knows that an actor which does not exist has rows. */
  announceRemains?(actor: string): Promise<void>;
  /** The answer to the step `age`. */
  ageOf?(actor: string): Promise<number | null>;
}

/** One step's work on an actor that is not in memory. What it writes is committed in order, in parts. */
export class Visit {
  readonly host: HostServices;
  readonly store: Required<ActorStore>;
  readonly place: Place;
  readonly id: string;
  /** As it was when the step began. */
  readonly stored: StoredActor;
  /** The id of the rows that an import keeps beside the actor. */
  readonly beside: string;
  /** For the next commit. */
  wakeAt: number | undefined;
  #storedWakeAt: number | undefined;
  #changes = new Map<string, Map<string, string | null>>();
  #characters = 0;

  constructor(host: HostServices, place: Place, id: string, stored: StoredActor) {
    this.host = host;
    this.store = host.committer.store as Required<ActorStore>;
    this.place = place;
    this.id = id;
    this.stored = stored;
    this.beside = dataId(`%import/${id}`);
    this.wakeAt = this.#storedWakeAt = stored.wakeAt;
  }

  put(id: string, key: string, text: string | null): void {
    (this.#changes.get(id) ?? this.#changes.set(id, new Map()).get(id)!).set(key, text);
    this.#characters += ROW_CHARACTERS + key.length + (text?.length ?? 0);
  }

  apply({ actor, rows, wakeAt }: ActorChange): void {
    rows.forEach((text, key) => this.put(actor, key, text));
    this.wakeAt = wakeAt;
  }

  /** As `put`, where a commit may follow. */
  async write(id: string, key: string, text: string | null): Promise<void> {
    this.put(id, key, text);
    if (this.#characters > COMMIT_CHARACTERS) await this.commit();
  }

  /** Drops the committed rows in a range. */
  async clear(id: string, from: string, to: string): Promise<void> {
    for await (const [key] of rowsIn(this.store, id, { from, to, keysOnly: true })) {
      await this.write(id, key, null);
    }
  }

  async commit(): Promise<void> {
    const { id, wakeAt, host } = this;
    const sameWakeAt = wakeAt === this.#storedWakeAt;
    if (!this.#changes.size && sameWakeAt) return;
    // A platform's alarm follows the actor's own change, so that comes with any other.
    const changes: ActorChange[] = [{
      actor: id,
      rows: this.#changes.get(id) ?? new Map(),
      wakeAt,
      sameWakeAt,
    }];
    for (const [actor, rows] of this.#changes) {
      if (actor !== id) changes.push({ actor, rows, wakeAt: undefined, sameWakeAt: true });
    }
    [this.#changes, this.#characters, this.#storedWakeAt] = [new Map(), 0, wakeAt];
    const error = host.stopped ? hostClosed() : await writeChanges(host.committer, changes);
    if (error) throw new StepFailure(error.errcode, error.errmsg);
  }
}
