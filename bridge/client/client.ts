import { INTERNALS } from "../../core/base/internals.ts";
import type { ActorObserver } from "../../core/system/observer.ts";
import { expect, expectAmounts } from "../../core/base/options.ts";
import { ActorRef } from "../../core/actor/ref.ts";
import type { AnyAsks, AnyTopics } from "../../core/base/types.ts";
import type { ActorSource, IfGiven } from "../../core/define_actor/actor_source.ts";
import type { AsksOf, TopicsOf } from "../../core/define_actor/types.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import type { ActorTransport } from "../transport.ts";
import type { BridgeStatus } from "./connection.ts";
import { type BridgeClientOptions, Remote } from "./remote.ts";

/** A ref to an actor at the other end of a bridge. Get one from `remoteRef`. */
export class RemoteActorRef<Asks = AnyAsks, Topics = AnyTopics> extends ActorRef<Asks, Topics> {}

/** Hands out refs to the actors of a host that it finds over a transport. */
export class ActorBridgeClient {
  /** @internal */
  readonly [INTERNALS]: Remote;
  /** Whether there is a host. */
  readonly status: Watchable<BridgeStatus>;

  /** Starts to look for a host. The transport is the client's from now on. */
  constructor(transport: ActorTransport, options: BridgeClientOptions = {}) {
    this[INTERNALS] = new Remote(transport, options);
    this.status = this[INTERNALS].status;
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "ActorBridgeClient";
  }

  /** The recorder that watches this client's actors, if one was assigned. */
  get devtools(): ActorObserver | undefined {
    return this[INTERNALS].observer;
  }

  set devtools(observer: ActorObserver | undefined) {
    this[INTERNALS].observeAs("remote", observer);
  }

  /** A ref to `widgetid/address`. Its asks get `REMOTE_TIMEOUT` after `timeoutMs`. */
  remoteRef<Source extends ActorSource = never>(
    actorid: IfGiven<Source>,
    timeoutMs?: number,
  ): RemoteActorRef<AsksOf<NoInfer<Source>>, TopicsOf<NoInfer<Source>>>;
  /** The same, with the types given as maps, or not at all. */
  remoteRef<Asks = AnyAsks, Topics = AnyTopics>(
    actorid: string,
    timeoutMs?: number,
  ): RemoteActorRef<Asks, Topics>;
  remoteRef<Asks = AnyAsks, Topics = AnyTopics>(
    actorid: string,
    timeoutMs = 5_000,
  ): RemoteActorRef<Asks, Topics> {
    expect(actorid?.includes?.("/"), "actorid", "widgetid/address", actorid);
    expectAmounts({ timeoutMs });
    return new RemoteActorRef(this[INTERNALS].link(actorid, timeoutMs));
  }

  /** Gives waiting asks `DISCONNECTED`, ends subscriptions and closes the transport. */
  close(): void {
    this[INTERNALS].connection.close("close() was called.");
  }

  /** The same as `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
