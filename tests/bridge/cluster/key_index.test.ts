import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe } from "node:test";
import { randomFrom } from "../../simulation/random.ts";
import { sleep } from "../../support/durable.ts";
import { never, test } from "../../support/key_index.ts";

const fixture = JSON.parse(
  readFileSync(new URL("../../fixtures/cluster_keys_format_1.json", import.meta.url), "utf8"),
);
const HOUR = 3_600_000;
const fail = () => Promise.reject(new Error("Down"));

describe("the key index", () => {
  test("is told once, and later commits and wakes owe it nothing", async ({ place, keys, notes, clock, within }) => {
    await within(10, place.add());
    assert.deepEqual(await keys(), ["k"]);
    await within(60_000);
    place.kill();
    place.store.commits.length = 0;
    await within(60_000, place.add());
    assert.deepEqual([notes.length, place.store.commits, clock.countTimers()], [1, [[
      'topic:"count"',
    ]], 0]);
  });

  test("that hangs holds up no ask", async ({ cluster, place, within }) => {
    cluster.carry = never;
    for (const step of [place.add, place.destroy, place.add]) {
      assert.equal((await within(0, step()))[1], null);
    }
  });

  for (const [step, expected] of [["add", ["k"]], ["destroy", []]]) {
    test(`learns of "${step}" from a host that is killed as it commits`, async ({ place, keys, within }) => {
      if (step === "destroy") await within(60_000, place.add());
      place.store.before = () => void (place.store.before = undefined, place.kill());
      place[step]();
      await within(10);
      assert.notDeepEqual(await keys(), expected);
      await within(5_000);
      assert.deepEqual(await keys(), expected);
    });

    test(`learns of "${step}" from a commit that fails, and has landed`, async ({ place, keys, within }) => {
      if (step === "destroy") await within(60_000, place.add());
      const { commit } = place.store;
      place.store.commit = (...args) => (place.store.commit = commit)(...args).then(fail);
      assert.equal((await within(10, place[step]()))[1].errcode, "STORAGE_ERROR");
      await within(60_000);
      assert.deepEqual(await keys(), expected);
    });
  }

  test("is tried with backoff through an outage, by hosts that leave memory", async ({ cluster, place, keys, notes, errors, clock, within }) => {
    const { carry } = cluster;
    cluster.carry = fail;
    place.afterRing = () => setTimeout(place.kill, 100);
    await within(920_000, place.add());
    assert.deepEqual(
      notes.slice(1).map((time, index) => Math.round((time - notes[index]) / 1_000)),
      [5, 10, 20, 40, 80, 160, 300, 300],
    );
    assert.deepEqual(errors, Array(9).fill(["cluster", "The key index failed: Down"]));
    cluster.carry = carry;
    await within(310_000);
    assert.deepEqual([await keys(), clock.countTimers()], [["k"], 0]);
  });

  test("takes no notice of a note that a later one has overtaken", async ({ cluster, place, keys, within }) => {
    const { carry } = cluster;
    for (const [first, second, expected] of [["add", "destroy", []], ["add", "add", ["k"]]]) {
      let late;
      if (first === second) await within(60_000, place.add());
      cluster.carry = (deliver) => (late = deliver, cluster.carry = carry, never());
      await within(10, first === second ? place.destroy() : place[first]());
      await within(60_000, place[second]());
      await late();
      assert.deepEqual(await keys(), expected);
    }
  });

  test("keeps the note of an erasure in doubt, when an earlier note is acknowledged", async ({ cluster, place, within }) => {
    let arrive;
    cluster.carry = (deliver) => new Promise((resolve) => arrive = () => resolve(deliver()));
    await within(10, place.add());
    const { commit } = place.store;
    place.store.commit = (...args) => (place.store.commit = commit)(...args).then(fail);
    await within(10, place.destroy());
    await within(10, arrive());
    const { exists, unsent } = JSON.parse((await place.store.rows("host")).listing);
    assert.deepEqual([exists, unsent.failures], [false, 0]);
  });

  test("forgets an erasure after a day", async ({ index, stores, within }) => {
    const note = (exists, version) => index.note({ actor: "c/k", exists, version });
    const erasures = async () => (await stores[fixture.shards["c/k"]].due(-1, 1e15)).actors.length;
    await note(false, 2);
    await within(23 * HOUR);
    await note(true, 1);
    assert.equal(await erasures(), 1);
    await within(2 * HOUR);
    await note(true, 1);
    assert.equal(await erasures(), 0);
  });

  test("is not told of an actor that was only looked at", async ({ place, notes, within }) => {
    await within(60_000, Promise.all([place.wake().ring(), place.destroy()]));
    assert.deepEqual([notes, await place.store.rows("host")], [[], {}]);
  });

  test("gives an error and no page while a shard is out", async ({ cluster, index, within }) => {
    for (const [outage, code] of [[fail, "STORAGE_ERROR"], [never, "REMOTE_TIMEOUT"]]) {
      cluster.query = (shard) => shard === 3 ? outage() : undefined;
      const [, error] = await within(1_000, index.keys({ type: "c", limit: 1 }, 1_000));
      assert.equal(error.errcode, code);
    }
  });

  test("spreads the keys of one type and prefix over all shards", async ({ index, stores }) => {
    const notes = Array.from({ length: 320 }, (_, n) => ({ actor: `c/${n}`, exists: true }));
    await Promise.all(notes.map((note) => index.note({ ...note, version: 1 })));
    for (const store of stores) {
      const { length } = await store.list("c/", "c/", 320);
      assert.deepEqual([length > 5 && length < 40, store.commits.length], [true, 1]);
    }
  });

  test("goes on with the rows of format 1", async ({ index, place, stores, keys, within }) => {
    for (const [number, { rows, ...change }] of fixture.changes.entries()) {
      const store = stores[Object.values(fixture.shards)[number + 1]];
      await store.commit(await store.claim(), [{ ...change, rows: new Map(rows) }]);
    }
    const rows = new Map([["listing", fixture.listing]]);
    await place.store.commit(await place.store.claim(), [{ actor: "host", rows }]);
    await index.note({ actor: "c/gone", exists: true, version: 1 });
    await within(29_000, place.wake().ring());
    assert.deepEqual(await keys(), [["a", "b"]]);
    await within(1_000);
    assert.deepEqual(await keys(), ["k", ["a", "b"]]);
    assert.deepEqual(await stores[fixture.shards["c/k"]].list("c/k", "c/k", 1), ["c/k"]);
  });

  for (let seed = 1; seed <= 20; seed++) {
    test(`ends up with the actors that exist, whatever is killed or lost: seed ${seed}`, async ({ cluster, stores, keys, within }) => {
      const { below, chance, pick } = randomFrom(seed);
      const places = ["a", "b", "c"].map((key) => Object.assign(cluster.placeOf(key), { key }));
      let calm = false;
      async function unreliably(action) {
        if (calm) return action();
        await sleep(below(pick([5, 5, 40_000])));
        if (chance(0.15)) return fail();
        const result = await action();
        return chance(0.15) ? fail() : result;
      }
      cluster.carry = unreliably;
      for (const store of [...stores, ...places.map(({ store }) => store)]) {
        const { commit } = store;
        store.commit = (...args) => unreliably(() => commit(...args));
      }
      for (let step = 0; step < 60; step++) {
        pick(places)[pick(["add", "destroy", "kill"])]();
        await within(below(pick([5, 20, 30_000])));
      }
      calm = true;
      await within(HOUR);
      const existing = [];
      for (const { key, store } of places) {
        if ((await store.rows(`c/${key}`)).meta) existing.push(key);
      }
      assert.deepEqual(await keys(), existing);
    });
  }
});
