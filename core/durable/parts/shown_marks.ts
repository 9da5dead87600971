import type { RevisionTopics } from "../../topics/revision_topics.ts";
import { Revision } from "../../values/revision.ts";
import { markTopic, type MarkValue, senderIn } from "../mark_topic.ts";
import type { Audience } from "./audience.ts";
import type { Observers } from "./observers.ts";

/** The cell, as its marks see it. */
interface Outlet {
  readonly topics: RevisionTopics;
  readonly audienceInUse: Audience | undefined;
  readonly observers: Observers | undefined;
  readonly loaded: boolean;
}

/** An actor's committed marks. They last while it sleeps, and one is a topic only while it is followed. */
export class ShownMarks {
  readonly #cell: Outlet;
  #values = new Map<string, MarkValue>();
  #loaded = false;
  /** By sender, what the live results included under the last instance. */
  #heldBack: Map<string, number> | undefined;
  /** How many topics, shared or personal, follow each sender. */
  readonly #followers = new Map<string, number>();

  constructor(cell: Outlet) {
    this.#cell = cell;
  }

  demand(topic: string, wanted: boolean): void {
    const sender = senderIn(topic);
    const before = this.#followers.get(sender) ?? 0;
    if (wanted || before > 1) this.#followers.set(sender, before + (wanted ? 1 : -1));
    else (this.#followers.delete(sender), this.#cell.topics.forget(topic));
    if (wanted && !before && (this.#values.has(sender) || this.#cell.loaded)) this.#publish(sender);
  }

  /** For an actor that is being loaded, and has yet to work out its live results. */
  holdBackLive(): void {
    const { observers } = this.#cell;
    if (!observers || !this.#followers.size) return;
    const held = this.#heldBack ??= new Map<string, number>();
    for (const sender of this.#followers.keys()) {
      if (!held.has(sender)) held.set(sender, this.#values.get(sender)?.[1] ?? 0);
    }
    observers.whenCaughtUp(() => {
      this.#heldBack = undefined;
      if (this.#loaded) { for (const sender of this.#followers.keys()) this.#publish(sender); }
    });
  }

  /** For an actor that has been loaded. */
  showOnly(values: Map<string, MarkValue>): void {
    this.#values = values;
    this.#loaded = true;
    for (const sender of this.#followers.keys()) this.#publish(sender);
  }

  show(sender: string, value: MarkValue | undefined): void {
    if (value) this.#values.set(sender, value);
    else this.#values.delete(sender);
    if (value && this.#followers.has(sender)) this.#publish(sender);
  }

  #publish(sender: string): void {
    const { topics, audienceInUse } = this.#cell;
    const topic = markTopic(sender);
    const [state, live] = this.#values.get(sender) ?? [0, 0];
    const value = [state, Math.min(live, this.#heldBack?.get(sender) ?? live)];
    if (`${topics.revision(topic)?.json}` === `${value}`) return;
    const revision = new Revision(value);
    topics.publish(topic, revision, true);
    topics.recover(topic);
    audienceInUse?.publish(topic, revision, true);
  }
}
