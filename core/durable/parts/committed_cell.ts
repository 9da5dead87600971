import { Cell, type CellOwner } from "../../system/cell.ts";
import { RevisionTopics } from "../../topics/revision_topics.ts";
import type { Revision } from "../../values/revision.ts";

export type Revisions = (readonly [topic: string, revision: Revision])[];

/** The cell that a durable actor's subscribers use. It holds only what is committed. */
export class CommittedCell extends Cell {
  override readonly topics: RevisionTopics = new RevisionTopics(this);
  readonly #host: CellOwner;

  constructor(host: CellOwner, id: string) {
    super(host, id);
    this.#host = host;
  }

  override publish(topic: string, revision: Revision, retain = false): void {
    const { topics } = this;
    this.#host.hooks?.publish(this.id, topic, topics.valueIn(revision), retain, topics, revision);
    topics.publish(topic, revision, retain);
  }

  /** Publishes retained values, all as one. */
  show(revisions: Revisions): void {
    const held = this.topics.hold();
    try {
      for (const [topic, revision] of revisions) this.publish(topic, revision, true);
    } finally {
      this.topics.release(held);
    }
  }

  /** Makes it hold exactly these values. Subscribers hear only of those that differ. */
  showOnly(revisions: Revisions): void {
    const { topics } = this;
    const kept = new Set(revisions.map(([topic]) => topic));
    for (const topic of topics.names()) if (!kept.has(topic)) topics.forget(topic);
    this.show(revisions.filter(([topic, { json }]) => json !== topics.revision(topic)?.json));
  }
}
