import type { Change } from "../../core/system/observer.ts";
import { RevisionTopics } from "../../core/topics/revision_topics.ts";
import type { FallibleTopics } from "../../core/topics/fallible_topics.ts";
import type { TopicsOwner } from "../../core/topics/topics.ts";
import type { Json } from "../../core/values/json.ts";
import { Revision } from "../../core/values/revision.ts";
import { DurableTopics } from "../client/durable_topics.ts";
import { carriesLive } from "../../core/topics/live_topic.ts";
import type { Mirror } from "../client/remote_topics.ts";

/** A relay's copies of an actor's values. It passes each patch on as it came, and decodes nothing. */
export class RelayedTopics extends DurableTopics {
  protected override create(owner: TopicsOwner): FallibleTopics {
    return new RevisionTopics(owner);
  }

  /** A relay of the first release would pass a live topic on unjudged, so this one says that it knows them. */
  protected override fields(actorid: string, topic: string, mirror: Mirror): unknown[] | undefined {
    const fields = super.fields(actorid, topic, mirror);
    if (fields && carriesLive(topic)) fields[0] = { ...fields[0] as object, live: true };
    return fields;
  }

  protected override decode(json: Json | undefined, { base, patch }: Change = {}): unknown {
    return json === undefined ? json : new Revision(json, base, patch);
  }
}
