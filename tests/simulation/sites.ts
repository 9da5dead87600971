// The two ways to host simulated actors. Their commits go through `commit(host, write)`.
import { tabRefs } from "../../adapters/tabs/refs.ts";
import { DurableRemote } from "../../bridge/client/durable_remote.ts";
import { Sessions } from "../../bridge/host/sessions.ts";
import { trustedBackend } from "../../bridge/host/trusted_backend.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import { memoryStore } from "../../core/durable/mod.ts";
import { openToAll } from "../support/clients.ts";
import { memoryCluster } from "../support/cluster.ts";
import { sleep } from "../support/durable.ts";
import { Hub } from "../support/hub.ts";

export const LIMIT_MS = 6 * 3_600_000;

/** One host after the other, on one store. */
export function oneHost(options, { gatherTicks }, commit) {
  const [hub, store] = [new Hub(), memoryStore()];
  let current;
  async function boot() {
    const transport = hub.transport();
    const host = current = {
      alive: true,
      kill(downMs) {
        if (!host.alive) return;
        host.alive = false;
        transport.frozen = true;
        sessions?.close();
        engine.halt({ errcode: "KILLED" });
        if (downMs < Infinity) sleep(downMs).then(boot);
      },
    };
    let sessions = undefined;
    const engine = new LocalHost(options, {
      ...store,
      commit: (...args) => commit(host, () => store.commit(...args)),
    });
    engine.committer.gatherTicks = gatherTicks;
    const rank = await engine.committer.claim();
    if (host.alive) sessions = new Sessions(trustedBackend(engine), transport, { rank });
  }
  boot();
  const remote = new DurableRemote(hub.transport(), { onError() {} });
  return {
    ref: tabRefs(remote, options.actors, LIMIT_MS, () => {}),
    storeOf: () => store,
    close: () => (remote.connection.close("done"), current.kill(Infinity)),
  };
}

/** A host and a store for each actor. */
export function cluster(options, _, commit, ids) {
  const { server, placeOf } = memoryCluster(openToAll({ ...options, timeoutMs: 300_000 }).options);
  for (const id of ids) {
    const place = placeOf(id);
    const { store } = place;
    place.store = {
      ...store,
      commit(...args) {
        const mine = place.host;
        return commit({
          get alive() {
            return place.host === mine;
          },
          kill: () => place.host === mine && place.kill(),
        }, () => store.commit(...args));
      },
    };
  }
  return {
    ref: server.ref,
    storeOf: (id) => placeOf(id).store,
    close: () => (server.close(), ids.map(placeOf).forEach((place) => place.host && place.kill())),
  };
}
