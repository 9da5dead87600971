import { describe, it } from "node:test";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import * as main from "../../mod.ts";
import { togetherContract } from "../contracts/together.js";
import { TOGETHER_OPTIONS, togetherActors } from "../contracts/together_actors.js";
import { clientsOf, openToAll } from "../support/clients.ts";
import { memoryCluster } from "../support/cluster.ts";
import { listen, startServer } from "../support/server.ts";

const options = { ...TOGETHER_OPTIONS, actors: togetherActors(main), onError() {} };

const HOSTS = {
  "in process"() {
    const host = durableActors({ ...options, store: memoryStore() });
    const as = (id) => ({
      ref: (type, key, more) => host.ref(type, key, { ...more, caller: { id, type: "client" } }),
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
    return { as: connect, close };
  },
};

for (const [name, start] of Object.entries(HOSTS)) {
  describe(`actors together, ${name}`, () => {
    for (const [title, test] of Object.entries(togetherContract)) {
      it(title, async () => {
        const { as, close } = await start();
        await test(as, "k").finally(close);
      });
    }
  });
}
