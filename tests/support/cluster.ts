import { KeyIndex } from "../../bridge/cluster/key_index.ts";
import { KeyShard } from "../../bridge/cluster/key_shard.ts";
import { transferableHost } from "../../bridge/cluster/transferable_host.ts";
import { Relay } from "../../bridge/cluster/relay.ts";
import { RelaySessions } from "../../bridge/cluster/relay_sessions.ts";
import { SingleActorHost } from "../../bridge/cluster/single_actor_host.ts";
import { actorServer } from "../../bridge/server/server.ts";
import { spyStore } from "./durable.ts";

/** A key index in memory. `carry(deliver, request)` may delay or lose a request. */
export function memoryKeyIndex(carry = (deliver) => deliver()) {
  const shards = Array.from({ length: 16 }, () => new KeyShard(spyStore()));
  return new KeyIndex((shard, request) => carry(() => shards[shard].answer(request), request));
}

/** A relay and a host for each actor, in memory. Each `placeOf(id)` can be made to fail on cue. */
export function memoryCluster(options, keyIndex) {
  const hostOf = keyIndex ? transferableHost : (...args) => new SingleActorHost(...args);
  const places = new Map();

  function placeOf(id) {
    const place = places.get(id) ?? { store: spyStore(), alarms: [], sockets: 0, rings: [] };
    places.set(id, place);
    async function ring() {
      place.rings.push(Date.now());
      await place.wake().ring();
      place.afterRing?.();
    }
    place.wake = () => {
      if (place.host) return place.host;
      place.host = hostOf({ ...options, ...place.deployed }, {
        relay,
        keyIndex,
        store: place.store,
        restart: place.restart,
        async setAlarm(time) {
          await place.beforeAlarm?.();
          place.alarms.push(time);
          clearTimeout(place.timer);
          place.timer = setTimeout(ring, time - Date.now());
        },
      });
      place.relaySessions = new RelaySessions(place.host);
      return place.host;
    };
    place.kill = () => {
      place.relaySessions.endAll();
      place.host?.halt({ errcode: "KILLED" });
      place.host = undefined;
    };
    return place;
  }

  const cluster = { places, placeOf, down: false, dials: 0 };
  const relay = new Relay(options, (id) => {
    cluster.dials++;
    if (cluster.overloaded) {
      return Promise.reject(Object.assign(new Error("Overloaded"), { overloaded: true }));
    }
    if (cluster.down) return Promise.reject(new Error("The engine is down."));
    const place = placeOf(id);
    const socket = new EventTarget();
    const tell = (event) => setTimeout(() => socket.dispatchEvent(event));
    place.wake();
    place.sockets++;
    const link = place.relaySessions.serve({
      send(data) {
        place.sent += data.length;
        if (!place.mute) tell(new MessageEvent("message", { data }));
      },
      close: () => (place.sockets--, tell(new Event("close"))),
    });
    return Promise.resolve(Object.assign(socket, {
      readyState: 1,
      send: (data) => setTimeout(link.message, 0, data),
      close: () => setTimeout(link.end),
    }));
  }, keyIndex);
  return Object.assign(cluster, { server: actorServer(options, () => relay) });
}
