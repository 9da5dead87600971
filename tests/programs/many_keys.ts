// Uses 100,000 keys on SQLite, and prints the heap's growth per key with the actors awake and asleep.
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { defineActor } from "../../mod.ts";
import { until } from "../support/async.ts";
import { heapUsed } from "../support/heap.ts";

const [KEYS, AT_ONCE] = [100_000, 2_000];
let awake = 0;
const Counter = defineActor({
  state: () => ({ count: 0 }),
  init: () => awake++,
  destroy: () => awake--,
  asks: { add: (c) => (c.set({ count: c.state.count + 1 }), c.state.count) },
});
const store = sqliteStore(":memory:");

async function add(host, prefix, from) {
  const replies = await Promise.all(
    Array.from({ length: AT_ONCE }, (_, n) => host.ref("c", `${prefix}${from + n}`).ask("add")),
  );
  return replies.reduce((sum, [count]) => sum + count, 0);
}

const host = durableActors({ actors: { c: Counter }, store, idleMs: 0 });
// So that compiled code is not counted as growth.
for (const from of [0, AT_ONCE]) await add(host, "warm", from);
await until(() => !awake);
const before = await heapUsed();
let total = 0;
for (let from = 0; from < KEYS; from += AT_ONCE) total += await add(host, "key", from);
await until(() => !awake);
const asleep = await heapUsed();

await add(durableActors({ actors: { c: Counter }, store }), "key", 0);
console.log(
  JSON.stringify({
    total,
    asleep: (asleep - before) / KEYS,
    awake: (await heapUsed() - asleep) / AT_ONCE,
  }),
);
