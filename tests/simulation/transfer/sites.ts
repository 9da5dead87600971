// A server or a cluster whose commits go through `commit(kill, write)`. `operate(work)` gives `work` the
// host, and resolves to `undefined` if the process that it runs in is killed.
import { LocalHost } from "../../../core/durable/host/local_host.ts";
import { hostBehind, refsTo } from "../../../core/durable/in_process.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { openToAll } from "../../support/clients.ts";
import { memoryCluster, memoryKeyIndex } from "../../support/cluster.ts";
import { sleep } from "../../support/durable.ts";

const never = () => new Promise(() => {});

export function server(options, commit) {
  const store = memoryStore();
  let current;
  function boot() {
    const killed = Promise.withResolvers();
    const alive = () => current?.host === host;
    function kill(again = true) {
      if (!alive()) return;
      current = undefined;
      host.halt({ errcode: "KILLED" });
      killed.resolve();
      if (again) boot();
    }
    const host = new LocalHost(options, {
      ...store,
      claim: () => sleep(1).then(() => alive() ? store.claim() : never()),
      commit: (...args) => commit({ alive, kill }, () => store.commit(...args)),
    });
    current = { host, kill, killed: killed.promise };
  }
  boot();
  const operate = (work) => Promise.race([work(current.host), current.killed]);
  return {
    stopsItself: true,
    operate,
    ask: (type, key, ...args) =>
      operate((host) => refsTo(host, options.actors).ref(type, key).ask(...args)),
    restart: () => current.kill(),
    close: () => current.kill(false),
  };
}

export function cluster(options, commit, random, ids) {
  const index = memoryKeyIndex(async (deliver, request) => {
    if (JSON.parse(request).note) await sleep(random.pick([0, 0, 3, 40]));
    return await deliver();
  });
  const { server, placeOf, places } = memoryCluster(openToAll(options).options, index);
  let killOperator = () => {};
  for (const place of ids.map(placeOf)) {
    const { store } = place;
    place.store = {
      ...store,
      commit(...args) {
        const mine = place.host;
        const alive = () => place.host === mine;
        function kill() {
          if (random.chance(0.3)) killOperator();
          if (alive()) place.kill();
        }
        return commit({ alive, kill }, () => store.commit(...args));
      },
    };
  }
  const relay = hostBehind(server);
  return {
    operate(work) {
      const killed = Promise.withResolvers();
      let alive = true;
      killOperator = () => (alive = false, killed.resolve());
      const mortal = (name) => (...args) => alive ? relay[name](...args) : never();
      const host = {
        types: relay.types,
        unknown: (id) => relay.unknown(id),
        execute: mortal("execute"),
        keys: mortal("keys"),
        indexedTypes: mortal("indexedTypes"),
      };
      return Promise.race([work(host), killed.promise]);
    },
    ask: (type, key, ...args) => server.ref(type, key).ask(...args),
    restart() {},
    close() {
      server.close();
      for (const place of places.values()) (clearTimeout(place.timer), place.host && place.kill());
    },
  };
}
