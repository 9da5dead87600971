import { Actor } from "../../core/actor/actor.ts";
import type { Directory } from "../../core/system/directory.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { logError } from "../../core/base/report.ts";
import { type ActorResult, messageOf } from "../../core/base/result.ts";
import { ActorSystem } from "../../core/system/system.ts";
import type { AnyAsks, AnyTopics } from "../../core/base/types.ts";
import { ActorBridgeHost } from "../host/host.ts";
import { MessagePortTransport, type PortLike } from "../transports/message_port.ts";
import { CONTROL, SERVED, WIDGET } from "./addresses.ts";

/**
 * The worker's side of the actor's life. Its retained topic `crash` has the reason, also for a main
 * thread that connects later. Its ask has the actor destroyed before the worker is ended.
 */
class Control extends Actor {
  override async ask(): Promise<ActorResult> {
    await (this[INTERNALS].router as Directory).open(`${WIDGET}/${SERVED}`).unregister();
    return [null, null];
  }
}

function ownScope(): PortLike {
  const inWorker = "postMessage" in globalThis && !("document" in globalThis);
  expect(
    inWorker,
    "Outside a web worker, serve()'s port",
    "given, as with Node's parentPort",
    undefined,
  );
  return globalThis as unknown as PortLike;
}

/** An actor that runs in a worker, for an `ActorWorker` in the main thread to stand for. */
export class ActorPureWW<Asks = AnyAsks, Topics = AnyTopics> extends Actor<Asks, Topics> {
  /** Offers any actor, such as one from `defineActor`, as `serve()` does. */
  static serve(actor: Actor<unknown, unknown>, port?: PortLike | null): void {
    const scope = port ?? ownScope();
    const system = new ActorSystem({
      // A crash goes to the main thread's system, and is reported there.
      onError: (error, info) => /^(crash|init)$/.test(info.source) || logError(error, info),
    });
    const host = new ActorBridgeHost(system, new MessagePortTransport(scope));
    const control = new Control();
    system.registerChild(WIDGET, CONTROL, control);
    system.registerChild(WIDGET, SERVED, actor, {
      factory: () => actor,
      maxRestarts: 0,
      // After a pause, so that the crashing ask's own reply goes out first.
      onPermanentFailure: (reason) =>
        setTimeout(() =>
          control.publish("crash", reason instanceof Error ? reason : messageOf(reason), true)
        ),
    });

    // No event tells a page that its worker has closed itself.
    const { close } = globalThis;
    if (Object.is(scope, globalThis) && close) {
      globalThis.close = () => {
        host[INTERNALS].close("the worker closed itself.");
        close.call(globalThis);
      };
    }
  }

  /** Offers this actor to the main thread. On Node, pass `parentPort`. */
  serve(port?: PortLike | null): void {
    ActorPureWW.serve(this, port);
  }
}
