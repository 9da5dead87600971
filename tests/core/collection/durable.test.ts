import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { collection } from "../../../core/collection/mod.ts";
import { keysIn } from "../../contracts/collection.js";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { durableRows, messagesIn, storedRows } from "../../support/collections.ts";
import { counterClass, spyStore, startDurable } from "../../support/durable.ts";

const byAuthor = { indexes: { by: (value) => value.by } };

function fill(rows, count) {
  for (let n = 1; n <= count; n++) rows.append({ by: `u${n % 3}`, n });
}

/** A store in which an earlier host has left so many rows. `reads` counts the rows that are read. */
async function storeWith(count, options) {
  const { host, store, run } = durableRows(options);
  await run((rows) => fill(rows, count));
  await host.close();
  store.commits.length = store.reads = 0;
  for (const method of ["readRange", "readKeys"]) {
    const read = store[method];
    store[method] = (...args) =>
      read(...args).then((found) => (store.reads += found.length, found));
  }
  return store;
}

/** Fails every commit after so many more, as if the host had been killed. */
function failAfter(store, commits) {
  store.before = () => commits-- > 0 || Promise.reject(new Error("Killed"));
}

const largestCommit = (store) => Math.max(...store.commits.map((keys) => keys.length));
const formatIn = async (store) => JSON.parse((await store.rows("c/k")).meta).greenroom;

describe("a durable collection", () => {
  it("is written in one commit with the state, before the reply", async () => {
    const store = await storeWith(1, byAuthor);
    const { run } = durableRows(byAuthor, { store });
    const gate = Promise.withResolvers();
    store.before = () => gate.promise;
    const reply = run((rows, c) => (rows.put(1, { by: "x" }), c.set({ total: 1 })));
    assert.equal(await stateOf(reply), "pending");
    gate.resolve();
    await reply;
    assert.deepEqual(store.commits.map((keys) => [keys.length, ...keys.slice(0, 2)]), [[
      5,
      'topic:"total"',
      'data:"rows"',
    ]]);
  });

  it("reads no row to wake, count or append, and one to replace one", async () => {
    const store = await storeWith(2_000, byAuthor);
    const { run } = durableRows(byAuthor, { store });
    assert.equal(await run((rows) => (rows.append({}), rows.count())), 2_001);
    assert.equal(store.reads, 0);
    assert.equal(await run((rows) => (rows.put(5, {}), rows.count())), 2_001);
    assert.equal(store.reads, 1);
    await run((rows) => rows.list({ from: 1_000, limit: 10 }));
    assert.equal(store.reads, 12);
  });

  it("gives NOT_SERIALIZABLE for a value that cannot be stored", async () => {
    await assert.rejects(durableRows().run((rows) => rows.append(Symbol())), {
      errcode: "NOT_SERIALIZABLE",
    });
  });

  it(
    "fails the ask with STORAGE_ERROR if a read fails, and no other actor's",
    withClock(async () => {
      const store = await storeWith(1);
      const { host, run } = durableRows({}, { store });
      const { readKeys } = store;
      store.readKeys = () => Promise.reject(new Error("No disk"));
      const failure = { errcode: "STORAGE_ERROR", errmsg: /No disk/ };
      await assert.rejects(run((rows) => rows.get(1)), failure);
      const [, other] = await Promise.all([
        assert.rejects(run((rows) => rows.delete(1)), failure),
        host.ref("c", "other").waitFor("total"),
      ]);
      store.readKeys = readKeys;
      assert.deepEqual([other, await run((rows) => rows.count())], [[0, null], 1]);
    }),
  );

  it(
    "loses the writes of a handler that crashes, and keeps those before",
    withClock(async () => {
      const { run } = durableRows(byAuthor);
      await run(() => {});
      const kept = run((rows) => fill(rows, 2));
      await assert.rejects(
        run((rows, c) => (rows.delete(1), rows.clear(), rows.append({}), c.crash())),
      );
      await kept;
      assert.deepEqual(
        await run(async (rows) => [await keysIn(rows, { index: "by" }), await rows.count()]),
        [[1, 2], 2],
      );
    }),
  );

  it(
    "can be used as the actor goes to sleep, and not afterwards",
    withClock(async (clock) => {
      const destroy = async (c) => c.data.rows.put("count", await c.data.rows.count());
      const { run, errors } = durableRows({}, { definition: { destroy }, idleMs: 10 });
      let old;
      await run((rows) => fill(old = rows, 2));
      await clock.tickAsync(50);
      old.put("late", 1);
      await assert.rejects(old.get(1), /this instance of "c\/k" has ended/);
      assert.match(messagesIn(errors).join(), /changed data.rows after its instance had ended/);
      assert.deepEqual(await run(({ get }) => Promise.all(["count", "late"].map(get))), [
        2,
        undefined,
      ]);
    }),
  );

  it("is refused by a store that lacks its methods, on which other actors work", async () => {
    const { readRange: _range, readKeys: _keys, ...store } = spyStore();
    await assert.rejects(durableRows({}, { store }).run(() => {}), {
      errcode: "ACTOR_FAILED",
      errmsg: /needs a store with readRange\(\) and readKeys\(\)/,
    });
    assert.deepEqual(await startDurable(counterClass(), { store }).ref.ask("add"), [1, null]);
  });

  it(
    "is left as it is if its record cannot be read, and erased all the same",
    withClock(async (clock) => {
      for (
        const text of [
          "{",
          "{}",
          '{"kind":"collection","spaces":[],"content":{}}',
          '{"kind":"sql","spaces":[]}',
        ]
      ) {
        const store = await storeWith(3);
        await store.commit(await store.claim(), [{
          actor: "c/k",
          rows: new Map([['data:"rows"', text]]),
        }]);
        const { run, ref } = durableRows({}, { store });
        await assert.rejects(run(() => {}), { errcode: "ACTOR_FAILED" });
        assert.equal((await storedRows(store)).length, 3);
        await ref.destroy();
        await clock.tickAsync(10);
        assert.deepEqual(await storedRows(store), []);
      }
    }),
  );
});

describe("dropping rows", () => {
  const ways = {
    clear: ({ run }) => run((rows) => rows.clear()),
    destroy: ({ ref }) => ref.destroy(),
    erase: ({ run }) => run((_, c) => c.erase()),
  };
  for (const [name, drop] of Object.entries(ways)) {
    it(
      `after ${name} takes bounded steps, and goes on after a kill`,
      withClock(async (clock) => {
        const store = await storeWith(2_000, byAuthor);
        const first = durableRows(byAuthor, { store });
        failAfter(store, 4);
        await drop(first);
        await clock.tickAsync(10);
        await first.host.close();
        const left = (await storedRows(store)).length;
        assert.ok(left > 0 && left < 4_000, `${left}`);
        store.before = undefined;
        const { errors } = durableRows(byAuthor, { store });
        await clock.tickAsync(10);
        assert.deepEqual([await storedRows(store), errors, (await store.read("c/k")).wakeAt], [
          [],
          [],
          undefined,
        ]);
        assert.deepEqual(
          Object.keys(await store.rows("c/k")).sort(),
          name === "clear" ? ['data:"rows"', "meta", 'topic:"total"'] : [],
        );
        assert.ok(largestCommit(store) < 510);
      }),
    );
  }

  it("lets timers and other actors have their turn", async () => {
    const store = await storeWith(3_000);
    const { ref, host } = durableRows({}, { store });
    store.before = () => {
      for (const end = Date.now() + 5; Date.now() < end;);
    };
    await ref.destroy();
    await new Promise((resolve) => setTimeout(resolve));
    await host.ref("c", "other").waitFor("total");
    assert.ok((await storedRows(store)).length > 0);
    await host.close();
  });

  it(
    "follows onErase, which can list by an index that is not built",
    withClock(async (clock) => {
      const store = await storeWith(250);
      let seen;
      const onErase = async (c) =>
        seen = await keysIn(c.data.rows, { index: "by", equals: "u1", limit: 50 });
      assert.equal(
        (await durableRows(byAuthor, { store, definition: { onErase } }).ref.destroy())[1],
        null,
      );
      await clock.tickAsync(10);
      assert.deepEqual([seen, await storedRows(store)], [
        Array.from({ length: 84 }, (_, n) => 3 * n + 1),
        [],
      ]);
    }),
  );
});

describe("a new version", () => {
  const authors = (run, equals) =>
    run((rows) => keysIn(rows, { index: "by", equals, limit: 1_000 }));

  it(
    "builds an index in bounded steps, which go on after a kill with nobody asking",
    withClock(async (clock) => {
      const store = await storeWith(3_000);
      const first = durableRows(byAuthor, { store });
      failAfter(store, 5);
      await assert.rejects(authors(first.run, "u1"), { errcode: "STORAGE_ERROR" });
      await first.host.close();
      store.before = undefined;
      const { run } = durableRows(byAuthor, { store });
      await clock.tickAsync(10);
      assert.ok(store.reads < 3_600 && largestCommit(store) < 510, `${store.reads}`);
      assert.deepEqual([(await storedRows(store)).length, (await store.read("c/k")).wakeAt], [
        6_000,
        undefined,
      ]);
      assert.equal((await authors(run, "u1")).length, 1_000);
    }),
  );

  it("builds an index again when its text changes, or its version, and not otherwise", async () => {
    const store = await storeWith(3, byAuthor);
    const versions = [
      [(v) => v.by, false, [3, 1, 2]],
      [(v) => -v.n, true, [3, 2, 1]],
      [{ key: (v) => v.n, version: 1 }, true, [1, 2, 3]],
      [{ key: ({ n }) => n, version: 1 }, false, [1, 2, 3]],
      [{ key: (v) => v.by, version: 2 }, true, [3, 1, 2]],
    ];
    for (const [by, builds, keys] of versions) {
      const { host, run, errors } = durableRows({ indexes: { by } }, { store });
      store.commits.length = 0;
      assert.deepEqual(await run((rows) => keysIn(rows, { index: "by" })), keys);
      await host.close();
      assert.deepEqual([store.commits.length > 0, errors, (await storedRows(store)).length], [
        builds,
        [],
        6,
      ]);
    }
  });

  it("mends and reports an index whose function has changed unseen", async () => {
    let change = (by) => by;
    const options = { indexes: { by: (value) => change(value.by, value.n) } };
    const changes = [
      [(by) => by.toUpperCase(), "U1", 34],
      [(by, n) => n === 49 ? "other" : by.toUpperCase(), "U1", 33],
    ];
    const store = await storeWith(100, options);
    for (const [next, equals, count] of changes) {
      change = next;
      const { host, run, errors } = durableRows(options, { store });
      assert.equal((await authors(run, equals)).length, count);
      assert.match(
        messagesIn(errors).join(),
        /^The index "by" of data.rows does not fit its function, and is built again/,
      );
      await host.close();
    }
    assert.equal((await storedRows(store)).length, 200);
  });

  it("fails a list by an index whose function gives another key each time", async () => {
    let next = 0;
    const { run } = durableRows({ indexes: { by: () => next++ } });
    await run((rows) => fill(rows, 3));
    await assert.rejects(
      run((rows) => rows.list({ index: "by" })),
      /must depend on their arguments alone/,
    );
  });

  it(
    "names the row on which a build stops, and goes on once that is mended",
    withClock(async (clock) => {
      const store = await storeWith(50);
      const { run, errors } = durableRows({
        indexes: { by: (value) => value.n === 30 ? {} : value.by },
      }, { store });
      await assert.rejects(authors(run, "u0"), /index "by" fails on the row 30 of data.rows/);
      await clock.tickAsync(1_000);
      assert.deepEqual([errors.length, (await store.read("c/k")).wakeAt], [1, undefined]);
      await run((rows) => rows.put(30, { by: "u0" }));
      assert.equal((await authors(run, "u0")).length, 16);
    }),
  );

  it(
    "migrates each row as it is read, and indexes the result",
    withClock(async () => {
      const store = await storeWith(2, byAuthor);
      const migrate = ({ by }, from) => ({ by: `${by} from ${from}` });
      const second = durableRows({ ...byAuthor, version: 2, migrate }, { store });
      await second.run((rows) => rows.put(2, { by: "new" }));
      await second.host.close();
      const { run, host } = durableRows({ ...byAuthor, version: 3, migrate }, { store });
      const { items } = await run((rows) => rows.list({ index: "by" }));
      assert.deepEqual(items.map(({ value }) => value.by), ["new from 2", "u1 from 1"]);
      await host.close();

      const before = await storedRows(store);
      const refusals = [
        [
          { version: 2, migrate },
          /data.rows has version 3 and the code has version 2, which is older/,
        ],
        [{ version: 4 }, /with no migrate function/],
      ];
      for (const [options, errmsg] of refusals) {
        await assert.rejects(durableRows(options, { store }).run(() => {}), {
          errcode: "ACTOR_FAILED",
          errmsg,
        });
      }
      assert.deepEqual(await storedRows(store), before);
      const broken = durableRows({ version: 4, migrate() {} }, { store });
      await assert.rejects(
        broken.run((rows) => rows.get(1)),
        /Cannot read the row 1 of data.rows: The result of migrate/,
      );
    }),
  );

  it("keeps and reports a collection that it no longer declares, until that is empty", async () => {
    const store = await storeWith(3);
    async function visit(data, script) {
      const { run, host, errors } = durableRows({}, { store, definition: { data } });
      const result = await run(script);
      await settled();
      await host.close();
      return [result, errors.length && messagesIn(errors)[0].slice(0, 47), await formatIn(store)];
    }
    const report = "data.rows is stored, but not in the definition.";
    assert.deepEqual(await visit(undefined, () => 0), [0, report, 2]);
    const useOther = (_, { data: { other } }) => other.clear();
    for (const _ of [1, 2]) {
      assert.deepEqual(await visit({ other: collection() }, useOther), [undefined, report, 2]);
    }
    const takeAll = (rows) => [keysIn(rows), rows.clear()][0];
    assert.deepEqual(await visit({ rows: collection() }, takeAll), [[1, 2, 3], 0, 2]);
    assert.deepEqual(await visit(undefined, () => 0), [0, 0, 1]);
    assert.deepEqual([await storedRows(store), Object.keys(await store.rows("c/k")).sort()], [[], [
      "meta",
      'topic:"total"',
    ]]);
  });
});

it("the fixture opens whole, and its build and its sweep go on", async () => {
  const path = new URL("../../fixtures/durable_format_2_collection.json", import.meta.url);
  const store = spyStore();
  await store.commit(
    await store.claim(),
    Object.entries(JSON.parse(readFileSync(path, "utf8")))
      .map(([actor, { rows, wakeAt }]) => ({ actor, rows: new Map(Object.entries(rows)), wakeAt })),
  );
  const { run, errors } = durableRows({
    version: 2,
    migrate: (value) => ({ ...value, old: true }),
    indexes: { by: { key: (value) => value.by, version: 1 } },
  }, { store });
  const found = await run(async (rows) => [
    await keysIn(rows, { index: "by", to: "u1" }),
    await rows.get("é #"),
    await rows.get(19),
    await rows.count(),
    rows.append({}),
  ]);
  assert.deepEqual(found, [
    [19, -1.5, "é #", ["a", [1]], 2, 4, 6, 8, 10, 12, 14, 16, 18],
    { by: "odd", at: new Date(5), old: true },
    { by: "new" },
    22,
    21,
  ]);
  const stored = await storedRows(store);
  assert.deepEqual([errors, stored.length, stored[0][0]], [[], 45, "0f10f8236f3fSnew!Nc033!"]);
});
