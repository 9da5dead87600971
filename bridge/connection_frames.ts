import type { Member } from "../core/durable/parts/audience.ts";

/**
 * Between a router or a tab and the host, a connection is a subscription, so that it comes back and
 * ends as those do. In place of an actor's id it has the connection's, which has no slash, and this
 * as the `input`.
 */
export interface ForwardedConnection extends Omit<Member, "id"> {
  readonly actorid: string;
}

export function isConnectionId(id: string): boolean {
  return !id.includes("/");
}
