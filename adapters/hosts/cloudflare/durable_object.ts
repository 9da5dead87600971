import { type RelaySession, RelaySessions } from "../../../bridge/cluster/relay_sessions.ts";
import { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import { Relay, type RelayOptions } from "../../../bridge/cluster/relay.ts";
import { PING, PONG } from "../../../bridge/protocol.ts";
import { OPEN } from "../../../bridge/transport.ts";
import { checkHostOptions, type HostOptions } from "../../../core/durable/host/local_host.ts";
import {
  answerAsleep,
  type BindingOptions,
  dialler,
  type ObjectState,
  socketPair,
  type WorkerSocket,
} from "./platform.ts";
import { expectElsewhere } from "./options.ts";
import { objectStore } from "./store.ts";

/** An attachment has at most 16,384 bytes, and a character takes up to two. */
const ATTACHMENT_CHARACTERS = 8_000;

/** Options of `createDurableObject`. */
export interface DurableObjectOptions extends HostOptions, RelayOptions, BindingOptions {}

/** A Durable Object class. Only the Workers runtime makes it and calls it. */
export type DurableObjectClass = new (state: unknown, env: unknown) => {
  /** What the types from `wrangler types` look for; absent at run time. */
  readonly __DURABLE_OBJECT_BRAND: never;
};

/** The class whose objects each run one actor. Export a subclass of it, and bind that as SQLite-backed. */
export function createDurableObject(options: DurableObjectOptions): DurableObjectClass {
  checkHostOptions(options);
  expectElsewhere(
    options,
    ["authenticate", "authorize", "view", "origins", "limits"],
    "createRouter",
  );
  return class {
    declare readonly __DURABLE_OBJECT_BRAND: never;
    readonly #state: ObjectState;
    readonly #host: SingleActorHost;
    readonly #relaySessions: RelaySessions;
    readonly #links = new WeakMap<WorkerSocket, RelaySession>();

    constructor(given: unknown, env: unknown) {
      const state = this.#state = given as ObjectState;
      this.#host = new SingleActorHost(options, {
        store: objectStore(state.storage),
        relay: new Relay(options, dialler(env, options)),
        setAlarm: (time) => state.storage.setAlarm(time),
      });
      this.#relaySessions = new RelaySessions(this.#host);
      answerAsleep(state, PING, PONG);
      // Before the actor has loaded, so that it finds its subscribers and connections as it left them.
      for (const socket of state.getWebSockets()) {
        if (socket.readyState === OPEN) this.#serve(socket);
      }
    }

    fetch(): Response {
      const { socket, response } = socketPair();
      this.#state.acceptWebSocket(socket);
      this.#serve(socket);
      return response;
    }

    /** It lasts while the actor is awake. `waitUntil` would not stop eviction. */
    async alarm(): Promise<void> {
      await this.#host.ring();
    }

    webSocketMessage(socket: WorkerSocket, data: unknown): void {
      this.#links.get(socket)?.message(data);
    }

    webSocketClose(socket: WorkerSocket): void {
      (this.#links.get(socket) ?? this.#serve(socket)).end();
    }

    webSocketError(socket: WorkerSocket): void {
      this.webSocketClose(socket);
    }

    #serve(socket: WorkerSocket): RelaySession {
      const link = this.#relaySessions.serve({
        send: (message) => void (socket.readyState === OPEN && socket.send(message)),
        close: () => socket.close(1000),
        memo: {
          maxCharacters: ATTACHMENT_CHARACTERS,
          text: socket.deserializeAttachment() ?? undefined,
          keep: (text) => socket.serializeAttachment(text),
        },
      });
      this.#links.set(socket, link);
      return link;
    }
  };
}
