// Each piece of work at one size and at ten times that. A ratio near 1 means that its cost is flat.
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { Actor, ActorSystem, defineActor } from "../../mod.ts";
import { compare } from "./measure.ts";

const Counter = defineActor({
  state: () => ({ count: 0 }),
  asks: { add: (c) => (c.set({ count: c.state.count + 1 }), 1), later: () => Promise.resolve(1) },
});

/** A step that visits all of a size in a scattered order. */
const STRIDE = 7_919;

async function tenfold(title, size, count, prepare) {
  await compare(title, count, {
    [`of ${size * 10}`]: await prepare(size * 10),
    [`of ${size}`]: await prepare(size),
  });
}

async function sum(replies) {
  return (await Promise.all(replies)).reduce((total, [data]) => total + data, 0);
}

await tenfold("look one actor up and ask it", 10_000, 20_000, (size) => {
  const system = new ActorSystem();
  for (let index = 0; index < size; index++) {
    system.registerChild("bench", `${index}`, new Counter());
  }
  let next = 0;
  return async (count) => {
    let done = 0;
    while (count--) {
      done +=
        (await system.actorOfChild("bench", `${next = (next + STRIDE) % size}`).ask("add"))[0];
    }
    return done;
  };
});

function audience(size) {
  const actor = new Actor();
  const ref = new ActorSystem().registerChild("bench", "publisher", actor);
  const heard = { count: 0 };
  const join = () => ref.subscribe("topic", () => void heard.count++);
  return { actor, heard, join, leaves: Array.from({ length: size }, join) };
}

await tenfold("deliver to one subscriber", 1_000, 1_000_000, (size) => {
  const { actor, heard } = audience(size);
  return (count) => {
    for (heard.count = 0; count > 0; count -= size) actor.publish("topic", count);
    return heard.count;
  };
});

await tenfold("replace one subscriber", 1_000, 50_000, (size) => {
  const { actor, heard, join, leaves } = audience(size);
  return (count) => {
    for (let index = 0; index < count; index++) {
      leaves[index * STRIDE % size]();
      leaves[index * STRIDE % size] = join();
    }
    heard.count = 0;
    actor.publish("topic", 0);
    return count * heard.count / size;
  };
});

await tenfold("queue and run one ask", 1_000, 20_000, (size) => {
  const ref = new ActorSystem().registerChild("bench", "serial", new Counter());
  return async (count) => {
    let done = 0;
    while (done < count) {
      done += await sum(Array.from({ length: size }, () => ref.ask("later"))) || Infinity;
    }
    return done;
  };
});

const hosts = [];
await tenfold("wake and change one stored key", 10_000, 1_000, async (size) => {
  const host = durableActors({ actors: { c: Counter }, store: sqliteStore(":memory:"), idleMs: 0 });
  let next = 0;
  const visit = (count) =>
    sum(
      Array.from({ length: count }, () =>
        host.ref("c", `${next = (next + STRIDE) % size}`).ask("add")),
    );
  for (let made = 0; made < size; made += 1_000) await visit(1_000);
  hosts.push(host);
  return visit;
});

await tenfold("schedule one durable ask", 1_000, 10_000, (size) => {
  function plan(c) {
    const ids = Array.from({ length: size }, () => c.schedule.after(3_600_000, "plan"));
    return ids.filter((id) => c.schedule.cancel(id)).length;
  }
  const host = durableActors({
    actors: { c: defineActor({ asks: { plan } }) },
    store: memoryStore(),
  });
  hosts.push(host);
  return (count) => sum(Array.from({ length: count / size }, () => host.ref("c", "k").ask("plan")));
});

await tenfold("set one of a durable actor's keys", 2_000, 5_000, (size) => {
  const Wide = defineActor({
    state: () => Object.fromEntries(Array.from({ length: size }, (_, key) => [`k${key}`, 0])),
    asks: { add: (c, key) => (c.set({ [key]: c.state[key] + 1 }), 1) },
  });
  const host = durableActors({ actors: { c: Wide }, store: memoryStore() });
  const ref = host.ref("c", "k");
  hosts.push(host);
  return (count) =>
    sum(Array.from({ length: count }, (_, index) => ref.ask("add", `k${index * STRIDE % size}`)));
});
await Promise.all(hosts.map((host) => host.close()));
