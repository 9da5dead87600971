import type { DurableActors } from "../../core/durable/ref.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import type { BridgeStatus } from "./connection.ts";
import type { Remote } from "./remote.ts";

/** What a client of durable actors offers, in tabs and to a server. `leave` runs once the link is closed. */
export function remoteActors<Actors>(
  remote: Remote,
  kind: "remote" | "shared",
  ref: DurableActors<Actors>["ref"],
  leave: () => Promise<void> = () => Promise.resolve(),
): DurableActors<Actors> & { readonly status: Watchable<BridgeStatus> } {
  function close() {
    remote.connection.close("close() was called.");
    return leave();
  }
  return {
    status: remote.status,
    ref,
    get devtools() {
      return remote.observer;
    },
    set devtools(observer) {
      remote.observeAs(kind, observer);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
