// Rivet's wake index, with an engine that loses every alarm. tests/engines has the real one.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { describe, it } from "node:test";
import { backfill } from "../../../adapters/hosts/rivet/backfill.ts";
import { engineApi } from "../../../adapters/hosts/rivet/engine_api.ts";
import { IndexClient } from "../../../adapters/hosts/rivet/index_client.ts";
import { WakeIndex } from "../../../adapters/hosts/rivet/wake_index.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { sleep } from "../../support/durable.ts";

const fixture = JSON.parse(
  readFileSync(new URL("../../fixtures/rivet_wake_index_format_1.json", import.meta.url), "utf8"),
);

/** Actors whose work is a set of times. A wake does what is due, and covers the rest, as a host does. */
function startSite() {
  const site = { woken: [], errors: [], calls: [], link: (call) => call() };
  const report = (error) => site.errors.push(error.message);
  const stores = [0, 1, 2, 3].map(() => memoryStore());
  const actors = new Map();
  const actor = (id) =>
    actors.get(id) ?? actors.set(id, { work: new Set(), entry: client.entryOf(id) }).get(id);
  const waker = {
    report,
    wake: (id) =>
      site.link(async () => {
        const { work, entry } = actor(id);
        site.woken.push(id);
        site.beforeWake?.(id);
        if (!entry.forget()) throw new Error("Closing");
        for (const time of work) if (time <= Date.now()) work.delete(time);
        if (work.size) await entry.cover(Math.min(...work));
        await site.afterWake?.(id);
      }),
  };
  const shards = stores.map((store) => new WakeIndex(store, waker));
  const client = new IndexClient({
    note: (shard, times) =>
      site.link(() => (site.calls.push([shard, times]), shards[shard].note(times))),
    sweep: (shard) => site.link(() => shards[shard].sweep()),
  }, report);
  client.startSweeping();
  return Object.assign(site, {
    client,
    stores,
    actor,
    left: () => [...actors.values()].reduce((sum, { work }) => sum + work.size, 0),
    schedule(id, ms) {
      const [{ work, entry }, time] = [actor(id), Date.now() + ms];
      work.add(time);
      return entry.cover(time).catch(() => work.delete(time));
    },
    restartShard(shard) {
      shards[shard].stop();
      shards[shard] = new WakeIndex(stores[shard], waker);
    },
  });
}

function test(title, body) {
  it(
    title,
    withClock(async (clock) => {
      await clock.tickAsync(60_000);
      const site = startSite();
      await body(site, (ms) => clock.tickAsync(ms));
      site.client.stop();
      await Promise.all([site.client.leave(), clock.tickAsync(60_000)]);
      assert.equal(clock.countTimers(), 0);
    }),
  );
}

const refusing = () => Promise.reject(new Error("Down"));

describe("the wake index", () => {
  test("wakes an actor that is overdue, once for each time, and no other", async (site, pass) => {
    site.actor("idle");
    await Promise.all([site.schedule("a", 60_000), site.schedule("a", 300_000)]);
    await site.schedule("b", 3_600_000);
    await pass(69_000);
    assert.deepEqual(site.woken, []);
    await pass(6_000);
    assert.deepEqual(site.woken, ["a"]);
    await pass(600_000);
    assert.deepEqual([site.woken, site.left(), site.errors], [["a", "a"], 1, []]);
  });

  test("keeps work that is stored between a wake and its answer", async (site, pass) => {
    site.afterWake = (id) => (site.afterWake = undefined, site.schedule(id, 60_000));
    await site.schedule("a", 0);
    await pass(120_000);
    assert.deepEqual([site.woken, site.left()], [["a", "a"], 0]);
  });

  test("is called once for notes made together, and not for a later time", async (site) => {
    const ids = Array.from({ length: 400 }, (_, id) => `${id}`);
    await Promise.all(ids.map((id) => site.schedule(id, 1_000)));
    await Promise.all(ids.map((id) => site.schedule(id, 2_000)));
    assert.equal(site.calls.length, 4);
  });

  test(
    "backs off from an actor that cannot be woken, which holds up no other",
    async (site, pass) => {
      site.beforeWake = (id) => assert.notEqual(id, "a", "Broken");
      await Promise.all(["a", "e"].map((id) => site.schedule(id, 0)));
      await pass(600_000);
      assert.deepEqual([site.left(), site.errors.length], [1, 13]);
      site.beforeWake = undefined;
      await pass(65_000);
      assert.equal(site.left(), 0);
    },
  );

  test("wakes 16 actors of a shard at a time", async (site, pass) => {
    site.afterWake = () => sleep(7_000);
    await Promise.all(Array.from({ length: 200 }, (_, id) => site.schedule(`${id}`, 0)));
    await pass(16_000);
    assert.equal(site.woken.length, 4 * 16);
    await pass(30_000);
    assert.deepEqual([site.woken.length, site.left()], [200, 0]);
  });

  test("outlasts an outage, which each shard reports once", async (site, pass) => {
    await site.schedule("a", 60_000);
    site.link = refusing;
    await pass(600_000);
    site.link = (call) => call();
    await pass(6_000);
    assert.deepEqual([site.left(), site.errors], [0, Array(4).fill("Down")]);
  });

  test(
    "is not needed by a process that is closing, and keeps that one's actors",
    async (site, pass) => {
      site.actor("a");
      await site.client.leave();
      site.link = refusing;
      assert.equal(await stateOf(site.actor("a").entry.cover(Date.now() + 5_000)), undefined);
      assert.equal(site.actor("a").entry.forget(), false);
      await pass(60_000);
      assert.deepEqual((await site.stores[1].due(-1, Date.now())).actors, ["a"]);
    },
  );

  for (let seed = 1; seed <= 10; seed++) {
    test(
      `loses nothing when calls are late, lost or unanswered, and shards restart (seed ${seed})`,
      async (site, pass) => {
        let state = seed;
        const below = (limit) => (state = state * 48_271 % 0x7fffffff) % limit;
        site.link = async (call) => {
          const fate = below(10);
          const made = fate ? sleep(below(fate === 1 ? 30_000 : 2_000)).then(call) : refusing();
          if (fate === 1) return (made.catch(() => {}), refusing());
          await made;
          await sleep(below(4_000));
        };
        for (let step = 0; step < 150; step++) {
          site.schedule(`${below(12)}`, 5_000 + below(40_000));
          if (!below(10)) site.restartShard(below(4));
          await pass(below(4_000));
        }
        await pass(400_000);
        assert.equal(site.left(), 0);
        site.link = (call) => call();
      },
    );
  }

  it("says that a shard is broken once another has taken its store", async () => {
    const store = memoryStore();
    const [old, next] = [new WakeIndex(store, {}), new WakeIndex(store, {})];
    for (const index of [old, next]) await index.note([["a", 9]]);
    await assert.rejects(old.note([["a", 1]]), /taken over/);
    assert.deepEqual([old.broken, next.broken], [true, false]);
  });

  test("puts actors in the shards of format 1", async (site) => {
    for (const id of Object.keys(fixture.shards)) await site.schedule(id, 0);
    assert.deepEqual(site.calls.map(([shard]) => shard), Object.values(fixture.shards));
  });
});

describe("the backfill of the wake index", () => {
  function start(runners, store = memoryStore()) {
    const [noted, woken] = [[], []];
    const index = new WakeIndex(store, { wake: (id) => woken.push(id), report: assert.fail });
    const api = { runners: () => runners, actors: () => [["a"], [], ["b"]] };
    const run = async (
      earlier,
    ) => [await backfill(index, api, ([id]) => noted.push(id), earlier), noted.splice(0).join("")];
    return { run, api, index, woken };
  }

  it("notes every actor once, in a cluster's whole life", async () => {
    const { run } = start(["me"]);
    assert.deepEqual([await run([]), await run(["me"])], [[true, "ab"], [true, ""]]);
  });

  it("does so again when the runners from before have gone", async () => {
    const runners = ["me", "old"];
    const { run } = start(runners);
    assert.deepEqual([await run(["old"]), await run(["old"])], [[false, "ab"], [false, ""]]);
    runners.pop();
    assert.deepEqual([await run(["me"]), await run(["me"])], [[true, "ab"], [true, ""]]);
  });

  it("starts again if the list breaks off", async () => {
    const { run, api } = start([]);
    const { actors } = api;
    api.actors = async function* () {
      yield ["a"];
      await refusing();
    };
    await assert.rejects(run([]), /Down/);
    api.actors = actors;
    assert.deepEqual(await run([]), [true, "aab"]);
  });

  it("goes on from the fixture of format 1", async () => {
    const [store, runners] = [memoryStore(), ["22781c9b-1def-4182-9dec-a7c1797b6a0e"]];
    const changes = fixture.changes.map((change) => ({ ...change, rows: new Map(change.rows) }));
    await store.commit(await store.claim(), changes);
    const { run, index, woken } = start(runners, store);
    await index.sweep();
    assert.deepEqual([await run([]), woken], [[false, ""], [changes[1].actor]]);
    runners.pop();
    assert.deepEqual(await run([]), [true, "ab"]);
  });
});

it("the Rivet engine's lists are read to their last page, past empty ones", async () => {
  const pages = [["a", "b"], [], ["c"]];
  const server = createServer((request, response) => {
    const page = Number(new URL(request.url, "http://localhost").searchParams.get("cursor"));
    response.setHeader("connection", "close").end(JSON.stringify({
      actors: pages[page].map((actor_id) => ({ actor_id })),
      nodes: pages[page].map((key) => ({ key })),
      pagination: { cursor: page < 2 ? `${page + 1}` : null },
    }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const endpoint = `http://127.0.0.1:${server.address().port}`;
    const api = engineApi({ endpoint, namespace: "default" }, "name", "pool", () => false);
    assert.deepEqual([await api.runners(), await Array.fromAsync(api.actors())], [
      pages.flat(),
      pages,
    ]);
  } finally {
    server.close();
  }
});
