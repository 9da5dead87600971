import { isMark, type MarkValue, senderIn } from "../../core/durable/mark_topic.ts";
import type { Json } from "../../core/values/json.ts";
import type { Revision } from "../../core/values/revision.ts";
import { DurableTopics } from "../client/durable_topics.ts";
import type { Mirror } from "../client/remote_topics.ts";
import type { Frame } from "../protocol.ts";

/** Who is told of what the server says. */
export interface TopicsListener {
  /** The queues whose marks each subscription asks for. */
  marked(): readonly string[];
  /** With no value, the server has none to give. */
  mark(actorid: string, queue: string, value: MarkValue | undefined): void;
  /** All frames of one message have been applied. */
  received(actorid: string): void;
  lost(): void;
}

/** The server's values. Only replicas subscribe here, and the application to those. */
export class LocalTopics extends DurableTopics {
  declare listener: TopicsListener;
  /** Set while a message is being applied. */
  receiving = false;

  override receive(frames: Frame[]): void {
    const actors = new Set<string>();
    this.receiving = true;
    try {
      super.receive(frames.filter(([kind, actorid, topic, , value]) => {
        actors.add(actorid as string);
        if (typeof topic !== "string" || !isMark(topic)) return true;
        // A patch only ever says that the mark is the same.
        const given = kind !== "problem" && Array.isArray(value) ? value as MarkValue : undefined;
        if (kind !== "patch") this.listener.mark(actorid as string, senderIn(topic), given);
      }));
    } finally {
      this.receiving = false;
    }
    for (const actorid of actors) this.listener.received(actorid);
  }

  override lost(): void {
    super.lost();
    this.listener.lost();
  }

  /** For when other marks are wanted. */
  subscribeAgain(): void {
    super.lost();
    this.sendWaiting();
  }

  /** Unset until the present session has answered the subscription. */
  answered(actorid: string, topic: string): Mirror | undefined {
    const mirror = this.actors.get(actorid)?.mirrors.get(topic);
    return mirror?.asked && mirror.version !== undefined ? mirror : undefined;
  }

  /** It shares with the server's values all that their JSON shares. */
  valueIn(revision: Partial<Revision> & { readonly json: Json }): unknown {
    return typeof revision.json === "object" ? this.decode(revision.json, revision) : revision.json;
  }

  protected override fields(actorid: string, topic: string, mirror: Mirror): unknown[] | undefined {
    const fields = super.fields(actorid, topic, mirror);
    const marks = this.listener.marked();
    if (fields && marks.length) fields[0] = { ...fields[0] as object, marks };
    return fields;
  }
}
