import { PatchedDecoder } from "../values/decode_patched.ts";
import { Revision } from "../values/revision.ts";
import { FallibleTopics, type Follower } from "./fallible_topics.ts";

/**
 * Topics whose publishes are revisions. A value is decoded only for a reader in this process, and
 * then shares with the last one all that is unchanged. Whoever only passes it on gets the revision.
 */
export class RevisionTopics extends FallibleTopics {
  #decoder: PatchedDecoder | undefined;

  revision(name: string): Revision | undefined {
    return super.peek(name) as Revision | undefined;
  }

  valueIn(revision: unknown): unknown {
    if (!(revision instanceof Revision)) return revision;
    const { json, base, patch } = revision;
    if (typeof json !== "object") return json;
    return (this.#decoder ??= new PatchedDecoder()).decode(json, base, patch);
  }

  override peek(name: string): unknown {
    return this.valueIn(super.peek(name));
  }

  override retained(): Map<string, unknown> {
    return new Map([...super.retained()].map(([name, revision]) => [name, this.valueIn(revision)]));
  }

  override add(subscription: Follower): void {
    const { callback, takesRevisions } = subscription;
    if (!takesRevisions) {
      subscription.callback = (topic, data) => callback!(topic, this.valueIn(data));
    }
    super.add(subscription);
  }
}
