import { maybeChangedInPlace } from "../../actor/changed_in_place.ts";
import type { Instance, Persister, TopicValues } from "../../actor/instance.ts";
import { messageOf, notSerializable } from "../../base/result.ts";
import { decode } from "../../values/decode.ts";
import { revise, Revision } from "../../values/revision.ts";
import type { Entry } from "../commit/journal.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import type { Row } from "../commit/rows.ts";
import { NotStorable } from "../commit/stored_result.ts";
import type { CommittedCell, Revisions } from "./committed_cell.ts";
import { type StoredTopic, TopicRows } from "./topic_rows.ts";

/** What the state needs of the host. */
export interface StateHost {
  committedCell(id: string): CommittedCell;
  reportOnce(message: string, id: string): void;
}

interface Topic {
  /** Its latest value, committed or not. Unset for one that is stored and that the actor lacks. */
  revision?: Revision;
  readonly rows: TopicRows;
  /** Whether the rows hold that value. They do not while it is derived, which a model may end. */
  written: boolean;
}

const MAX_WATCHED_CHARACTERS = 100_000;

const NO_DEFAULTS: ReadonlyMap<string, unknown> = /* @__PURE__ */ new Map();

/** Turns a durable actor's publishes into rows, and shows them to subscribers once committed. */
export class StoredState implements Part, Persister {
  readonly defaults: ReadonlyMap<string, unknown> = NO_DEFAULTS;
  readonly #owner: PartOwner;
  readonly #instance: Instance;
  readonly #host: StateHost;
  readonly #topics = new Map<string, Topic>();
  /** How many topics have patches. */
  #patched = 0;
  #stoppedBusy = false;

  constructor(owner: PartOwner, instance: Instance, host: StateHost) {
    this.#owner = owner;
    this.#instance = instance;
    this.#host = host;
    const { model } = instance;
    if (model?.busy) instance.onStop(() => this.#stoppedBusy = model.busy!());
  }

  /** A model whose work lives in memory alone is woken after a restart, to start that again. */
  get wakeAt(): number | undefined {
    return this.#stoppedBusy || this.#instance.model?.busy?.() ? 0 : undefined;
  }

  get needsLaterFormat(): boolean {
    return this.#patched > 0;
  }

  /**
   * Stores what waking has changed: `rows`, and the values that differ from those `stored`. Throws,
   * having written nothing, if one cannot be stored.
   */
  open(stored: Map<string, StoredTopic>, rows: Row[]): void {
    const { topics: shown } = this.#cell();
    const revisions: Revisions = [];
    for (const [topic, value] of this.#instance.retainedValues()) {
      const { json, rows: place = new TopicRows(topic) } = stored.get(topic) ?? {};
      const written = !this.#isDerived(topic);
      const last = written && json !== undefined ? new Revision(json) : undefined;
      let revision = this.#revise(topic, value, last);
      if (!revision) continue;
      if (written && place.isMostlyDead(revision.json)) place.rewrite(revision.json, rows);
      else if (written && revision.changed) place.write(revision, rows);
      // On from what subscribers have, so that their items keep their identity through a sleep.
      const seen = shown.revision(topic);
      if (seen) revision = this.#revise(topic, value, seen)!;
      this.#topics.set(topic, { revision, rows: place, written });
      revisions.push([topic, revision]);
    }
    for (const [topic, { rows: place }] of stored) {
      if (!this.#topics.has(topic)) this.#topics.set(topic, { rows: place, written: false });
      if (place.patched) this.#patched++;
    }
    this.#record(rows, () => this.#cell().showOnly(revisions));
  }

  /** Throws, with nothing changed, if a value cannot be stored. */
  save(values: TopicValues, patch?: object): void {
    const revisions: Revisions = [];
    for (const [topic, value] of values) {
      const revision = this.#next(topic, value);
      if (revision) revisions.push([topic, revision]);
    }
    for (const [topic, value] of patch ? maybeChangedInPlace(patch, values) : []) {
      const revision = this.#next(topic, value);
      if (revision?.changed) revisions.push([topic, revision]);
    }
    if (!revisions.length) return;
    const rows: Row[] = [];
    for (const [topic, revision] of revisions) this.#advance(topic, revision, rows);
    this.#record(rows, () => this.#cell().show(revisions));
  }

  admit(): void {}

  event(topic: string, data: unknown): void {
    const revision = this.#tryRevise(topic, data, undefined);
    if (!revision) return;
    const release: Entry["release"] = (error) => error ?? this.#cell().publish(topic, revision);
    this.#owner.change({ release }, topic);
  }

  /** Whether one of these values is unlike what was last set. Large ones are left out, since this is asked with each commit. */
  isChangedInPlace(picks: (topic: string) => boolean): boolean {
    const state = this.#instance.model?.editable ?? {};
    for (const [topic, { revision, rows }] of this.#topics) {
      if (!revision || !picks(topic) || rows.length > MAX_WATCHED_CHARACTERS) continue;
      try {
        if (topic in state && revise(revision, state[topic], topic).changed) return true;
      } catch {
        return true;
      }
    }
    return false;
  }

  /** Finds what was changed in place and never set. After a cut it may be half done, and is not stored. */
  close(cut: boolean): void {
    const instance = this.#instance;
    const { model } = instance;
    const values = model?.editable ? Object.entries(model.editable) : instance.retainedValues();
    for (const [topic, value] of values) {
      if (this.#isDerived(topic)) continue;
      let fate = "It is lost, since the actor was stopped in the middle of its work.";
      try {
        const last = this.#topics.get(topic)?.revision;
        const { changed, json } = this.#revise(topic, value, last)!;
        if (!changed) continue;
        if (!cut) {
          // A copy, so that computed values follow.
          if (model?.editable) model.adopt(new Map([[topic, decode(json)]]));
          if (this.#topics.get(topic)?.revision === last) this.save([[topic, value]]);
          fate = "It is stored as the actor sleeps, but a kill would have lost it.";
        }
      } catch (error) {
        fate = `It is lost. ${messageOf(error)}`;
      }
      this.#host.reportOnce(
        `"${topic}" was changed in place and never set or published. ${fate}`,
        this.#owner.id,
      );
    }
  }

  #cell(): CommittedCell {
    return this.#host.committedCell(this.#owner.id);
  }

  #isDerived(topic: string): boolean {
    return !!this.#instance.model?.derived.has(topic);
  }

  #advance(topic: string, revision: Revision, rows: Row[]): void {
    let entry = this.#topics.get(topic);
    if (!entry) {
      this.#topics.set(topic, entry = { rows: new TopicRows(topic), written: false });
    }
    const follows = entry.written;
    entry.revision = revision;
    entry.written = !this.#isDerived(topic);
    if (!entry.written || (follows && !revision.changed)) return;
    this.#patched -= +entry.rows.patched;
    if (follows) entry.rows.write(revision, rows);
    else entry.rows.rewrite(revision.json, rows);
    this.#patched += +entry.rows.patched;
  }

  #record(rows: Row[], show: () => void): void {
    const release: Entry["release"] = (error) => error ?? show();
    this.#owner.change({ rows: rows.length ? rows : undefined, release }, "its state");
  }

  #next(topic: string, value: unknown): Revision | undefined {
    const last = this.#topics.get(topic)?.revision;
    try {
      return this.#revise(topic, value, last);
    } catch (error) {
      if (last) this.#takeBack(topic, last);
      throw error;
    }
  }

  /** What cannot be stored may have been put into the state in place, where it would fail every later `set`. */
  #takeBack(topic: string, last: Revision): void {
    const { model } = this.#instance;
    try {
      if (model?.editable) revise(last, model.editable[topic], topic);
    } catch {
      model!.adopt(new Map([[topic, decode(last.json)]]));
    }
  }

  /** A derived value that cannot be copied is only reported. */
  #revise(topic: string, value: unknown, last: Revision | undefined): Revision | undefined {
    if (this.#isDerived(topic)) return this.#tryRevise(topic, value, last);
    try {
      return revise(last, value, topic, this.#owner.losses);
    } catch (error) {
      throw new NotStorable(messageOf(error));
    }
  }

  #tryRevise(topic: string, value: unknown, last: Revision | undefined): Revision | undefined {
    try {
      return revise(last, value, topic, this.#owner.losses);
    } catch (error) {
      this.#owner.report(notSerializable(error)[1], "durable");
    }
  }
}
