import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectAmounts, expectNames } from "../../core/base/options.ts";
import { ActorSystem } from "../../core/system/system.ts";
import { DEFAULT_HEARTBEAT_MS, DEFAULT_MAX_MESSAGE_BYTES } from "../protocol.ts";
import type { ActorTransport } from "../transport.ts";
import { Sessions } from "./sessions.ts";
import { systemBackend } from "./system_backend.ts";

/** Options of an `ActorBridgeHost`. */
export interface BridgeHostOptions {
  /** The ids of the actors that clients may use, or a test of an id. Default: all, except over a network. */
  expose?: readonly string[] | ((actorid: string) => boolean);
  /** The largest message that it takes. Default 32 MiB. */
  maxMessageBytes?: number;
  /** A client that is silent for 15 of these is dropped. Default 2,000. */
  heartbeatMs?: number;
}

/** Offers a system's actors to the clients on a transport. */
export class ActorBridgeHost {
  /** @internal */
  readonly [INTERNALS]: Sessions;

  /** Starts to answer. The transport is the host's from now on. */
  constructor(system: ActorSystem, transport: ActorTransport, options: BridgeHostOptions = {}) {
    const { maxMessageBytes = DEFAULT_MAX_MESSAGE_BYTES, heartbeatMs = DEFAULT_HEARTBEAT_MS } =
      options;
    expect(system instanceof ActorSystem, "system", "an ActorSystem", system);
    expectAmounts({ maxMessageBytes, heartbeatMs });
    if (transport.network && !options.expose) {
      throw new TypeError(
        'A host on a network has to be told what to offer. Pass { expose: ["widgetid/address"] }.',
      );
    }
    const { expose = () => true } = options;
    if (typeof expose !== "function") expectNames(expose, "expose");
    const backend = systemBackend(
      system[INTERNALS],
      typeof expose === "function" ? expose : (id) => expose.includes(id),
    );
    this[INTERNALS] = new Sessions(backend, transport, { maxMessageBytes, heartbeatMs });
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "ActorBridgeHost";
  }

  /** Tells the clients, whose waiting asks get `DISCONNECTED`, and closes the transport. */
  close(): void {
    this[INTERNALS].close();
  }

  /** The same as `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
