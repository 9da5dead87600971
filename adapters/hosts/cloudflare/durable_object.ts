import { KeyShard } from "../../../bridge/cluster/key_shard.ts";
import { type RelaySession, RelaySessions } from "../../../bridge/cluster/relay_sessions.ts";
import { transferableHost } from "../../../bridge/cluster/transferable_host.ts";
import type { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import { Relay, type RelayOptions } from "../../../bridge/cluster/relay.ts";
import { PING, PONG } from "../../../bridge/protocol.ts";
import { OPEN } from "../../../bridge/transport.ts";
import { checkHostOptions, type HostOptions } from "../../../core/durable/host/host_options.ts";
import { ActorStorage } from "./actor_storage.ts";
import {
  answerAsleep,
  type BindingOptions,
  dialler,
  keyIndexIn,
  type ObjectState,
  SHARD_URL,
  socketPair,
  type WorkerSocket,
} from "./platform.ts";
import { expectElsewhere } from "./options.ts";
import { shortRowStore } from "./store.ts";

/** An attachment has at most 16,384 bytes, and a character takes up to two. */
const ATTACHMENT_CHARACTERS = 8_000;

/** Options of `createDurableObject`. */
export interface DurableObjectOptions extends HostOptions, RelayOptions, BindingOptions {}

/** A Durable Object class. Only the Workers runtime makes it and calls it. */
export type DurableObjectClass = new (state: unknown, env: unknown) => {
  /** What the types from `wrangler types` look for; absent at run time. */
  readonly __DURABLE_OBJECT_BRAND: never;
};

/** The class whose objects each run one actor, or a shard of their index. Export a subclass of it, and bind that as SQLite-backed. */
export function createDurableObject(options: DurableObjectOptions): DurableObjectClass {
  checkHostOptions(options);
  expectElsewhere(
    options,
    ["authenticate", "authorize", "view", "origins", "limits", "inspector"],
    "createRouter",
  );
  return class {
    declare readonly __DURABLE_OBJECT_BRAND: never;
    readonly #state: ObjectState;
    readonly #env: unknown;
    /** An object is one or the other, and learns which from its first event. */
    #actor:
      | { host: SingleActorHost; storage: ActorStorage; relaySessions: RelaySessions }
      | undefined;
    #shard: KeyShard | undefined;
    readonly #links = new WeakMap<WorkerSocket, RelaySession>();

    constructor(given: unknown, env: unknown) {
      const state = this.#state = given as ObjectState;
      this.#env = env;
      // Before the actor has loaded, so that it finds its subscribers and connections as it left them.
      for (const socket of state.getWebSockets()) {
        if (socket.readyState === OPEN) this.#serve(socket);
      }
    }

    fetch(request?: Request): Response | Promise<Response> {
      if (request?.url === SHARD_URL) return this.#answerAsShard(request);
      const { socket, response } = socketPair();
      this.#state.acceptWebSocket(socket);
      this.#serve(socket);
      return response;
    }

    /** It lasts while the actor is awake. `waitUntil` would not stop eviction. */
    async alarm(): Promise<void> {
      const { host, storage } = this.#asActor();
      await storage.ring(() => host.ring());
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

    async #answerAsShard(request: Request): Promise<Response> {
      const text = await request.text();
      if (!this.#shard || this.#shard.broken) {
        this.#shard = new KeyShard(shortRowStore(this.#state.storage));
      }
      return new Response(await this.#shard.answer(text));
    }

    #asActor() {
      if (this.#actor) return this.#actor;
      const storage = new ActorStorage(this.#state.storage);
      const keyIndex = keyIndexIn(this.#env, options);
      const host = transferableHost(options, {
        store: storage.store,
        relay: new Relay(options, dialler(this.#env, options), keyIndex),
        keyIndex,
        setAlarm: (time) => storage.setAlarm(time),
      });
      answerAsleep(this.#state, PING, PONG);
      return this.#actor = { host, storage, relaySessions: new RelaySessions(host) };
    }

    #serve(socket: WorkerSocket): RelaySession {
      const link = this.#asActor().relaySessions.serve({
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
