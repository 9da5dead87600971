import type { ActorTransport } from "../transport.ts";
import { DurableAsks } from "./durable_asks.ts";
import { DurableTopics } from "./durable_topics.ts";
import { type BridgeClientOptions, Remote } from "./remote.ts";

/** The client end of a bridge to durable actors. A bundle with only the plain client has none of it. */
export class DurableRemote extends Remote {
  constructor(transport: ActorTransport, options: BridgeClientOptions, Topics = DurableTopics) {
    super(transport, options, Topics, DurableAsks);
  }
}
