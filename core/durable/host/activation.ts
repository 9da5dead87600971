import type { Ask } from "../../actor/ask.ts";
import type { Instance } from "../../actor/instance.ts";
import type { ActorError } from "../../base/result.ts";
import type { Definition } from "../../define_actor/blueprint.ts";
import type { StateModel } from "../../define_actor/state.ts";
import type { Committer } from "../commit/committer.ts";
import { type Entry, NO_ROWS } from "../commit/journal.ts";
import { ERASE, hasLaterFormat, withFormat } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import type { ActorKey } from "../key.ts";
import type { MarkValue } from "../mark_topic.ts";
import { Access } from "../parts/access.ts";
import type { Seat } from "../parts/audience.ts";
import { StoredState } from "../parts/state.ts";
import { Attendance } from "./attendance.ts";
import { Facilities } from "./facilities.ts";
import { Records, type RecordsOwner } from "./records.ts";
import type { Restored } from "./restore.ts";
import { Runs } from "./runs.ts";
import type { Observers } from "../parts/observers.ts";

export interface ActivationOwner extends RecordsOwner {
  readonly type: string;
  readonly key: ActorKey;
  readonly definition: Definition | undefined;
  /** The actor has called `c.erase()`, and the ask in which it did has ended. */
  eraseNow(): void;
}

/**
 * One instance of a durable actor, from a load to its sleep, its crash or a failed commit: a
 * journal, and the parts that write to it.
 */
export class Activation extends Records {
  readonly instance: Instance;
  readonly runs: Runs;
  readonly state: StoredState;
  /** Set for an actor that has its own `authorize`. */
  readonly access: Access | undefined;
  readonly attendance: Attendance;
  /** The `create` that has made the actor. */
  declare createdFor?: Ask | undefined;
  /** Set from `c.erase()` on. No other handler starts. */
  declare erasing?: true;
  /** Set once a live ask is observed. */
  declare observers?: Observers;
  /** Cleared when a change that comes too late is no news. */
  reportsLateChanges = true;
  readonly #owner: ActivationOwner;
  /** Until `begin`. */
  #restored: Restored | undefined;
  readonly #meta: string;
  #laterFormat: boolean;

  /** Writes nothing. Throws if the rows cannot be read. */
  constructor(
    owner: ActivationOwner,
    stored: StoredActor,
    restored: Restored,
    committer?: Pick<Committer, "mark">,
  ) {
    super(owner, stored, restored.instance, committer);
    const { host, id, type, key, definition } = this.#owner = owner;
    const instance = this.instance = restored.instance;
    const cell = () => host.committedCell(id);
    this.#restored = restored;
    this.#laterFormat = hasLaterFormat(this.#meta = restored.meta);
    this.runs = new Runs(this.journal, instance);
    // First, since what it finds on closing may change the others.
    this.parts.unshift(this.state = new StoredState(this, instance, host));
    if (definition?.authorize) {
      const report = (error: unknown, source: string) => this.report(error, source);
      this.access = new Access({ type, key, report }, instance.model as StateModel, cell);
    }
    this.attendance = this.add(new Attendance(this, stored.rows, cell));
    instance.router = host;
    instance.durable = new Facilities(owner, this);
  }

  /** Stores what loading has changed. Throws if one of the actor's values cannot be stored. */
  begin(): void {
    const { stored, rows, warning, created } = this.#restored!;
    this.#restored = undefined;
    // So that nothing is shown before the subscribers have been judged by this state.
    if (this.access) this.write({ rows: NO_ROWS });
    this.state.open(stored, rows);
    this.#showMarks();
    if (warning) this.write({ release: (error) => error ?? this.report(warning, "durable") });
    if (!created) this.jobsInUse?.recover(this.#owner.host.startedAt);
    const stale = this.journal.wakeAt !== this.wakeAt() ||
      this.#laterFormat !== this.#needsLaterFormat();
    if (stale) this.write({ rows: NO_ROWS });
    this.instance.persister = this.state;
  }

  /** Has the actor's own rule judge a subscription, with the next batch. */
  judge(seat: Seat): void {
    if (!this.access) return this.#owner.host.committedCell(this.id).audience.admit(seat);
    const release = this.access.arrived(seat);
    if (!seat.allowed) this.write({ rows: NO_ROWS, ...release && { release } });
  }

  /** `c.erase()`. It is stored with the ask's changes, so a kill does not stop it. */
  eraseAfter(ask: Ask | undefined): void {
    if (this.erasing) return;
    this.erasing = true;
    const eraseNow = () => this.write({ release: (error) => error ?? this.#owner.eraseNow() });
    this.change({
      rows: [[ERASE, "true"]],
      release: (error) => error ?? this.runs.afterEndOf(ask, eraseNow),
      undo: () => delete this.erasing,
    }, "its life");
  }

  showMark(sender: string, value: MarkValue | undefined): void {
    this.#owner.host.committedCell(this.id).marks.show(sender, value);
  }

  /** Tells live asks that the connections or the schedule may have changed. */
  nudge(): void {
    this.observers?.asks?.nudge();
  }

  override change(entry: Entry, what: string): void {
    this.nudge();
    // An event, too, leaves only with a batch, whose sealing judges the subscribers.
    if (this.access && !entry.rows && this.journal.idle) this.write({ rows: NO_ROWS });
    if (this.runs.record(entry) || !(entry.rows?.length || entry.undo)) return;
    // A handler that is still at work hears of it by its result.
    if (this.runs.busy || !this.reportsLateChanges) return;
    this.reportsLateChanges = false;
    this.report(
      new Error(
        `"${this.id}" changed ${what} after its instance had ended, so that is not stored. Give work that goes on after its handler has returned to c.waitUntil(), which keeps the actor awake.`,
      ),
      "durable",
    );
  }

  override isQuiet(): boolean {
    return this.runs.isQuiet();
  }

  override beforeSeal(): number | undefined {
    this.runs.markPartial();
    this.access?.noticeChangesInPlace((isRead) => this.state.isChangedInPlace(isRead));
    if (this.access?.settle(this.journal)) (this.attendance.sync(), this.nudge());
    const wakeAt = super.beforeSeal();
    if (this.#laterFormat !== this.#needsLaterFormat()) {
      this.journal.add({ rows: [withFormat(this.#meta, this.#laterFormat = !this.#laterFormat)] });
    }
    return wakeAt;
  }

  /** `reason` is what later changes are refused with. */
  override close(reason: ActorError): Promise<void> {
    for (const part of this.parts) part.close?.(!!this.runs.stopped);
    this.runs.stop(reason, false);
    return super.close();
  }

  protected override wakeAt(): number | undefined {
    const time = this.erasing ? 0 : this.workAt();
    return time === Infinity ? undefined : time;
  }

  /** In the same step as the state that it has loaded. */
  #showMarks(): void {
    const values = this.marksInUse?.values();
    this.#owner.host.committedCellInUse(this.id)?.marksInUse?.holdBackLive();
    this.write({
      release: (error) => {
        const cell = error ? undefined : this.#owner.host.committedCell(this.id);
        (values ? cell?.marks : cell?.marksInUse)?.showOnly(values ?? new Map());
      },
    });
  }

  #needsLaterFormat(): boolean {
    for (const part of this.parts) if (part.needsLaterFormat) return true;
    return !!this.erasing;
  }
}
