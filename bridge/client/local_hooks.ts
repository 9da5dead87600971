// What `connect` and `localFirst` know of each other. A bundle without the latter has none of its code.
import type { INTERNALS } from "../../core/base/internals.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import type { DurableLink } from "../../core/durable/ref.ts";
import type { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import type { DurableTopics } from "./durable_topics.ts";
import type { Remote } from "./remote.ts";

/** A client, as its local-first layer sees it. */
export interface LocalClient {
  readonly remote: Remote;
  /** Starts to connect, unless it has. */
  open(): void;
  report(error: unknown, actorid: string, source: string): void;
}

export interface LocalHooks {
  /** Takes the place of the client's subscriptions. */
  readonly Topics: typeof DurableTopics;
  attach(client: LocalClient): void;
  /** An attempt to connect has begun or, with no socket, has failed before it had one. */
  dialled(socket?: PiecewiseSocket, token?: string): void;
  /** The link that the application gets in place of this one. */
  wrap(link: DurableLink, input: unknown): DurableLink;
}

/** What `localFirst` gives, as far as `connect` needs it. */
export interface LocalOption {
  /** @internal */
  readonly [INTERNALS]: LocalHooks;
  /** How many listed asks have no answer yet. */
  readonly pending: Watchable<number>;
}
