import type { ActorError } from "../../base/result.ts";
import { Cell, type CellOwner } from "../../system/cell.ts";
import { RevisionTopics } from "../../topics/revision_topics.ts";
import type { Revision } from "../../values/revision.ts";
import { isMark } from "../mark_topic.ts";
import { isPersonal, parsePersonal } from "../personal_topic.ts";
import { Audience } from "./audience.ts";
import { carriesLive, isLive } from "../../topics/live_topic.ts";
import type { Observers } from "./observers.ts";
import { ShownMarks } from "./shown_marks.ts";

export type Revisions = (readonly [topic: string, revision: Revision])[];

/** The cell that a durable actor's subscribers use. It holds only what is committed. */
export class CommittedCell extends Cell {
  override readonly topics: RevisionTopics = new RevisionTopics(this);
  /** Unset until a caller subscribes. */
  audienceInUse: Audience | undefined;
  /** Unset until a live ask is observed. */
  observers: Observers | undefined;
  /** Unset until the actor has a mark, or one is followed. */
  declare marksInUse?: ShownMarks;
  readonly #host: CellOwner;

  constructor(host: CellOwner, id: string) {
    super(host, id);
    this.#host = host;
  }

  get audience(): Audience {
    return this.audienceInUse ??= new Audience(this.topics, () => this.observers);
  }

  get marks(): ShownMarks {
    return this.marksInUse ??= new ShownMarks(this);
  }

  /** Whether anyone subscribes to a topic that is not personal. Each of those that are has one. */
  get hasSharedSubscribers(): boolean {
    return this.topics.subscribers > this.topics.names().filter(isPersonal).length;
  }

  /** Whether it has the actor's values. */
  get loaded(): boolean {
    return this.#shared().some((topic) => this.topics.version(topic));
  }

  override demandChanged(name: string, wanted: boolean): void {
    const topic = isPersonal(name) ? parsePersonal(name).topic : name;
    if (topic && isMark(topic)) this.marks.demand(topic, wanted);
    super.demandChanged(name, wanted);
  }

  override publish(topic: string, revision: Revision, retain = false): void {
    // A state key may be made of a user's text, and must not pass for a live ask's result or a mark.
    if (carriesLive(topic) || isMark(topic)) return;
    this.record(topic, revision, retain);
    this.topics.publish(topic, revision, retain);
    this.audienceInUse?.publish(topic, revision, retain);
  }

  /** Tells DevTools of a publish. */
  record(topic: string, revision: Revision, retain = true): void {
    const { topics } = this;
    this.#host.hooks?.publish(this.id, topic, topics.valueIn(revision), retain, topics, revision);
  }

  /** Has subscribers hear of all that `change` does as one. */
  asOne(change: () => void): void {
    const held = this.topics.hold();
    try {
      change();
    } finally {
      this.topics.release(held);
    }
  }

  /** Publishes retained values, all as one. */
  show(revisions: Revisions): void {
    this.asOne(() => {
      for (const [topic, revision] of revisions) this.publish(topic, revision, true);
    });
  }

  /** Makes it hold exactly these values. Subscribers hear only of those that differ. */
  showOnly(revisions: Revisions): void {
    const { topics } = this;
    const kept = new Set(revisions.map(([topic]) => topic));
    for (const topic of this.#shared()) if (!kept.has(topic)) this.#forget(topic);
    this.show(revisions.filter(([topic, { json }]) => json !== topics.revision(topic)?.json));
    if (topics.failing) { for (const topic of this.#shared()) topics.recover(topic); }
  }

  /** Says why no values come. Subscribers keep those that they have, until the next `showOnly`. */
  outOfReach(error: ActorError): void {
    for (const topic of this.#shared()) this.topics.fail(topic, error, false);
  }

  /** Takes all values from all subscribers, who stay for when there are values again. */
  withdraw(error: ActorError): void {
    this.asOne(() => {
      for (const topic of this.#shared()) this.#forget(topic);
      for (const topic of this.topics.names()) {
        if (!isPersonal(topic)) this.topics.fail(topic, error, true);
      }
      this.observers?.giveUp();
      for (const seat of this.audienceInUse?.seats.values() ?? []) {
        this.audience.refuse(seat, error);
        seat.allowed = undefined;
      }
    });
  }

  #shared(): string[] {
    return this.topics.names().filter((name) =>
      !isPersonal(name) && !isLive(name) && !isMark(name)
    );
  }

  #forget(topic: string): void {
    this.topics.forget(topic);
    this.audienceInUse?.forget(topic);
  }
}
