import { describe, it } from "node:test";
import { ActorBridgeClient, ActorBridgeHost } from "../../bridge/mod.ts";
import { ActorWorker, MessagePortTransport } from "../../bridge/worker/mod.ts";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { observe } from "../../core/live/mod.ts";
import { ActorSystem } from "../../mod.ts";
import { liveCallersContract, liveContract } from "../contracts/live.js";
import { clientsOf, openToAll } from "../support/clients.ts";
import { memoryCluster } from "../support/cluster.ts";
import { LIVE_ACTORS as actors } from "../support/live.ts";
import { listen, startServer } from "../support/server.ts";
import { spawnWorker } from "../support/workers.ts";

const options = { actors, onError() {} };

function inSystem(actor) {
  const system = new ActorSystem(options);
  return { system, ref: system.registerChild("app", "a", actor), close: () => system.close() };
}

const HOSTS = {
  "in process"() {
    const host = durableActors({ ...options, store: memoryStore() });
    const as = (id) => ({
      ref: (type, key) => host.ref(type, key, { caller: { id, type: "client" } }),
    });
    return { as, close: host.close };
  },
  async "on a server"() {
    const { connect, close } = await startServer(options);
    return { as: connect, close };
  },
  async "on a cluster"() {
    const { server, places } = memoryCluster(openToAll(options).options);
    const served = await listen(server);
    const { connect, close } = clientsOf(served.url, async () => {
      await served.close();
      for (const place of places.values()) (clearTimeout(place.timer), place.kill());
    });
    return { as: connect, own: server, close };
  },
};

const REFS = {
  "in a worker": () => inSystem(new ActorWorker(() => spawnWorker("live_worker"))),
  "over a plain bridge"() {
    const { system, close } = inSystem(new actors.room());
    const { port1, port2 } = new MessageChannel();
    const client = new ActorBridgeClient(new MessagePortTransport(port2), options);
    const host = new ActorBridgeHost(system, new MessagePortTransport(port1));
    return { ref: client.remoteRef("app/a"), close: () => (client.close(), host.close(), close()) };
  },
  "with a host's own ref, through middleware"() {
    const middleware = [(_, next) => async (...args) => await next(...args)];
    const host = durableActors({ ...options, middleware, store: memoryStore() });
    return { ref: host.ref("room", "k"), close: host.close };
  },
  async "with a router's own ref"() {
    const { own, close } = await HOSTS["on a cluster"]();
    return { ref: own.ref("room", "k"), close };
  },
};

for (const [name, start] of Object.entries({ ...REFS, ...HOSTS })) {
  describe(`a live ask, ${name}`, () => {
    for (const [title, test] of Object.entries(liveContract(observe))) {
      it(title, async () => {
        const { as, ref = as("ann").ref("room", "k"), close } = await start();
        await test(ref).finally(close);
      });
    }
    for (const [title, test] of name in HOSTS ? Object.entries(liveCallersContract(observe)) : []) {
      it(title, async () => {
        const { as, close } = await start();
        await test(as, "k").finally(close);
      });
    }
  });
}
