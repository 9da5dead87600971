// The key index on a cluster in memory, with kills and outages on cue.
import { it } from "node:test";
import { KeyIndex } from "../../bridge/cluster/key_index.ts";
import { KeyShard } from "../../bridge/cluster/key_shard.ts";
import { SingleActorHost } from "../../bridge/cluster/single_actor_host.ts";
import { Ask } from "../../core/actor/ask.ts";
import { withClock } from "./clock.ts";
import { counterClass, spyStore } from "./durable.ts";

export const never = () => new Promise(() => {});

/** `cluster.carry` takes a note to its shard, and may lose, delay or refuse it. */
function startCluster() {
  const stores = Array.from({ length: 16 }, spyStore);
  const shards = [];
  const cluster = { stores, errors: [], notes: [], carry: (deliver) => deliver() };
  const index = cluster.index = new KeyIndex((number, request) => {
    function deliver() {
      if (shards[number]?.broken !== false) shards[number] = new KeyShard(stores[number]);
      return shards[number].answer(request);
    }
    if (JSON.parse(request).query) return cluster.query?.(number) ?? deliver();
    cluster.notes.push(Date.now());
    return cluster.carry(deliver);
  });
  cluster.keys = async () => (await index.keys({ type: "c", limit: 100 }, 1_000))[0];
  const options = {
    actors: { c: counterClass() },
    idleMs: 1_000,
    onError: (error, { source }) => cluster.errors.push([source, error.errmsg]),
  };
  cluster.placeOf = (key) => {
    const place = { store: spyStore() };
    let [host, timer] = [];
    function wake() {
      if (host) return host;
      /** What a host that was killed had begun, it does not finish. */
      const alive = (action) => (...args) => host === mine ? action(...args) : never();
      const mine = host = new SingleActorHost(options, {
        store: { ...place.store, commit: alive((...args) => place.store.commit(...args)) },
        keyIndex: { note: alive((note) => index.note(note)) },
        setAlarm: alive((time) => {
          clearTimeout(timer);
          timer = setTimeout(() => wake().ring().then(place.afterRing), time - Date.now());
        }),
      });
      return host;
    }
    const run = (operation, name) => wake().execute(new Ask(`c/${key}`, name), { operation });
    return Object.assign(place, {
      wake,
      add: () => run("ask", "add"),
      destroy: () => run("destroy", "destroy"),
      kill: () => (host?.halt({ errcode: "KILLED" }), host = undefined),
    });
  };
  return Object.assign(cluster, { place: cluster.placeOf("k") });
}

export function test(title, body) {
  it(
    title,
    withClock((clock) => {
      const cluster = startCluster();
      const within = async (ms, promise) => (await clock.tickAsync(ms), promise);
      return body({ ...cluster, cluster, clock, within });
    }),
  );
}
