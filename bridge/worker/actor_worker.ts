import { Actor } from "../../core/actor/actor.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expectFunction } from "../../core/base/options.ts";
import { type ActorResult, failure } from "../../core/base/result.ts";
import { currentAsk } from "../../core/actor/current_ask.ts";
import { startTimer } from "../../core/base/timer.ts";
import type { Subscription } from "../../core/topics/topics.ts";
import type { AnyAsks, AnyTopics, AskContext } from "../../core/base/types.ts";
import { Remote } from "../client/remote.ts";
import { MessagePortTransport, type PortLike } from "../transports/message_port.ts";
import { CONTROL, SERVED, WIDGET } from "./addresses.ts";
import { isLive } from "../../core/topics/live_topic.ts";

const ACTOR_ID = `${WIDGET}/${SERVED}`;
const CONTROL_ID = `${WIDGET}/${CONTROL}`;

/** How long the worker's actor gets for its `destroy()`. */
const DESTROY_MS = 1_000;

/** A web `Worker`, or Node's. */
export interface WorkerLike extends PortLike {
  /** Ends the worker. */
  terminate(): unknown;
}

/** Stands in the main thread for the actor that a worker serves. The worker's death is its crash. */
export class ActorWorker<Asks = AnyAsks, Topics = AnyTopics> extends Actor<Asks, Topics> {
  readonly #spawn: () => WorkerLike;
  #remote: Remote | undefined;
  #terminate: (() => unknown) | undefined;

  /** `spawn` is called on registration. */
  constructor(spawn: () => WorkerLike) {
    super();
    expectFunction(spawn, "ActorWorker's argument");
    this.#spawn = spawn;
    this[INTERNALS].kind = "worker";
  }

  /** Starts the worker, and waits for it for at most the system's `pendingTimeoutMs`. */
  override init(): Promise<void> {
    const instance = this[INTERNALS];
    const { address, router } = instance;
    const worker = this.#spawn();
    this.#terminate = worker.terminate.bind(worker);
    const remote = this.#remote = new Remote(new MessagePortTransport(worker), {
      onError: (error, { source }) => address!.report(error, source),
    });
    const die = (reason: unknown) => {
      remote.onLost = undefined;
      remote.connection.close(reason);
      this.crash(reason);
    };
    remote.onLost = (error) => die(error.errdata ?? error.errmsg);
    remote.topics.open(CONTROL_ID).add({ topic: "crash", callback: (_, reason) => die(reason) });
    // No event tells a page that other code has terminated its worker.
    worker.terminate = () => {
      die("the worker was terminated.");
      return this.#terminate?.();
    };
    this.#mirrorTopics(remote);

    return new Promise((resolve) => {
      const ms = router!.pendingTimeoutMs;
      const cancel = startTimer(
        ms,
        () => die(new Error(`The worker did not call serve() within ${ms} ms.`)),
      );
      remote.status.subscribe((status) => status === "connecting" || resolve(cancel()));
    });
  }

  /** Passes the ask to the worker. There is no timeout but the caller's own. */
  override async ask(asktype: string, data: unknown, ctx?: AskContext): Promise<ActorResult> {
    const instance = this[INTERNALS];
    const { signal } = currentAsk(ctx, instance);
    const result = await this.#remote?.asks.ask(ACTOR_ID, asktype, data, Infinity, { signal });
    if (!result) return failure("ACTOR_STOPPED", "The worker was not started.");
    const cut = instance.stopped && result[1]?.errcode === "ABORTED";
    return cut ? failure("DISCONNECTED", "The worker was stopped while the ask ran.") : result;
  }

  /** Has the worker's actor destroyed, and ends the worker. */
  override async destroy(): Promise<void> {
    const remote = this.#remote;
    if (remote?.status.value === "connected") {
      await remote.asks.ask(CONTROL_ID, "stop", null, DESTROY_MS);
    }
    remote?.connection.close("the actor was stopped.");
    await this.#terminate?.();
  }

  /**
   * A topic crosses from its first subscriber on. A retained one then goes on crossing, since the
   * copy here would go stale, and be handed to the next subscriber as if it were not.
   */
  #mirrorTopics(remote: Remote): void {
    const instance = this[INTERNALS];
    const here = instance.address!.topics;
    const stops = new Map<string, () => void>();
    function follow(topic: string, wanted = true) {
      if (wanted && !stops.has(topic)) {
        const there = remote.topics.open(ACTOR_ID);
        const subscription: Subscription = {
          topic,
          callback: (_, data) => instance.publish(topic, data, there.activity === "retained"),
        };
        stops.set(topic, () => there.remove(subscription));
        there.add(subscription);
      } else if (!wanted && (isLive(topic) || !here.version(topic))) {
        stops.get(topic)?.();
        stops.delete(topic);
      }
    }
    // The result of a live ask is kept only while it is observed.
    for (const topic of here.names()) if (isLive(topic)) here.forget(topic);
    for (const topic of here.names()) follow(topic);
    instance.watchDemand(follow);
  }
}
