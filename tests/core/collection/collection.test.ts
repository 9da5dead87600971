import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { collection } from "../../../core/collection/mod.ts";
import { ActorSystem, atomic, defineActor, persistTo } from "../../../mod.ts";
import { keysIn } from "../../contracts/collection.js";
import { settled } from "../../support/async.ts";
import { durableRows, messagesIn, plainRows } from "../../support/collections.ts";
import { startDurable } from "../../support/durable.ts";

const byAuthor = { indexes: { by: (value) => value.by } };

for (const [where, start] of Object.entries({ plain: plainRows, durable: durableRows })) {
  describe(`${where}: a collection`, () => {
    it("keeps what the codec keeps, and gives copies", async () => {
      const { run } = start();
      const make = () => ({
        at: new Date(5),
        tags: new Set(["a"]),
        bytes: new Uint8Array([1]),
        $n: 1n,
      });
      await run(async (rows) => {
        const [key, value] = [["k"], make()];
        rows.put(key, value);
        key.push(1);
        value.tags.clear();
        (await rows.get(["k"])).tags.clear();
        for (const falsy of [0, "", null, false, undefined]) rows.append(falsy);
      });
      const { items, cursor } = await run((rows) => rows.list());
      assert.deepEqual(items.map(({ value }) => value), [0, "", null, false, undefined, make()]);
      assert.deepEqual([items.at(-1).key, cursor], [["k"], undefined]);
      assert.deepEqual(await run(({ get }) => Promise.all([1, 2, 3].map(get))), [0, "", null]);
    });

    it("reads the rows as they were at the call", async () => {
      const { run } = start(byAuthor);
      for (const how of ["plain", "atomic"]) {
        await run((rows) => rows.put("k", { by: "a" }));
        const taken = await run((rows) => {
          const reads = [rows.get("k"), rows.count(), keysIn(rows), keysIn(rows, { index: "by" })];
          rows.delete("k");
          rows.clear();
          return Promise.all(reads);
        }, how);
        assert.deepEqual(taken, [{ by: "a" }, 1, ["k"], ["k"]]);
      }
    });

    it("gives 100 rows by default, and goes on from a cursor whose row has gone", async () => {
      const { run } = start();
      await run((rows) => Array.from({ length: 102 }, rows.append));
      const { items, cursor } = await run((rows) => rows.list());
      assert.match(cursor, /^[\w.-]+$/);
      const next = await run((rows) => (rows.delete(100), rows.list({ cursor, limit: 2 })));
      assert.deepEqual([items.length, next.items.map(({ key }) => key), next.cursor], [100, [
        101,
        102,
      ], undefined]);
    });

    it("keeps a cursor within the range that the handler has asked for", async () => {
      const { run } = start(byAuthor);
      await run((rows) => ["ann", "ann", "anna", "bob"].forEach((by) => rows.append({ by })));
      const { cursor } = await run((rows) => rows.list({ index: "by", limit: 1 }));
      const page = await run((rows) => rows.list({ index: "by", equals: "bob", cursor }));
      assert.deepEqual(page.items, [{ key: 4, value: { by: "bob" } }]);
      for (const other of [{}, { index: "by", reverse: true }]) {
        await assert.rejects(
          run((rows) => rows.list({ ...other, cursor })),
          /same index and direction/,
        );
      }
    });

    it("appends above every number that has been a key", async () => {
      const { run } = start();
      const keys = await run((rows) =>
        [-5, "9", [9], 1e300, 7.5].map((
          key,
        ) => (rows.put(key, 0), rows.delete(key), rows.append(0)))
      );
      assert.deepEqual(keys, [1, 2, 3, 4, 8]);
      await run((rows) => rows.delete(rows.append(0)), "atomic");
      await run((rows) => (rows.append(0), rows.clear()), "atomic");
      assert.equal(await run((rows) => rows.append(0)), 11);
      await run((rows) => rows.put(Number.MAX_SAFE_INTEGER, 0));
      await assert.rejects(run((rows) => rows.append(0)), /Cannot append to data.rows/);
    });

    it("refuses what is beyond its limits, and changes nothing", async () => {
      const { run } = start(byAuthor);
      const cycle = [];
      cycle.push(cycle);
      const refused = [
        ...[NaN, Infinity, null, undefined, true, {}, new Date(), [null], Array(1)].map((key) => [
          (rows) => rows.put(key, {}),
          /A key of data.rows must be a string, a finite number or an array of those/,
        ]),
        [(rows) => rows.put("k".repeat(2_047), {}), /over the limit of 2048 characters/],
        [(rows) => rows.delete(cycle), /over the limit of 2048 characters/],
        [(rows) => rows.get({}), /A key of data.rows/],
        [(rows) => rows.append("é".repeat(524_288)), /over the limit of 1048576 bytes/],
        [(rows) => rows.append({ by: "a", call() {} }), /data.rows.call: it is a function/],
        [
          (rows) => rows.append({ by: true }),
          /index "by" fails on the row 1 of data.rows: Its key must/,
        ],
        [(rows) => rows.append(null), /index "by" fails on the row 1/],
        ...[0, 1_001, 1.5, "5", null].map((
          limit,
        ) => [(rows) => rows.list({ limit }), /from 1 to 1000/]),
        ...["", "f.", "f.$$", "f.YQ", 5].map((
          cursor,
        ) => [(rows) => rows.list({ cursor }), /cursor must/]),
        [(rows) => rows.list({ index: "toString" }), /index must be one that data.rows declares/],
        [(rows) => rows.list({ prefix: 1 }), /prefix must be a string or an array/],
        [(rows) => rows.list({ equals: undefined }), /equals must be a string/],
        [(rows) => rows.list({ prefix: [undefined] }), /prefix must be a string/],
        [(rows) => rows.list({ reverse: "false" }), /reverse must be true or false/],
        [(rows) => rows.list({ start: 1 }), /An option of list must be one of/],
      ];
      for (const [script, message] of refused) await assert.rejects(run(script), message);
      assert.deepEqual(await run(async (rows) => [await rows.count(), rows.append({})]), [0, 1]);
    });
  });

  describe(`${where}: an atomic handler`, () => {
    it("has its writes to itself, and another's append gets another key", async () => {
      const { run } = start();
      const gate = Promise.withResolvers();
      const slow = run(async (rows) => [rows.append("slow"), await gate.promise][0], "atomic");
      await settled();
      assert.deepEqual(
        await run(async (rows) => [await rows.count(), rows.append("quick")], "beside"),
        [0, 2],
      );
      gate.resolve();
      assert.deepEqual([await slow, await run((rows) => keysIn(rows))], [1, [1, 2]]);
    });

    it("runs again if a row that it has read is changed meanwhile, and not for other rows", async () => {
      const { run } = start();
      let runs = 0;
      const addBeside = (key, times) => async (rows) => {
        const before = await rows.get("n") ?? 0;
        if (runs++ < times) {
          await run(async (rows) => rows.put(key, (await rows.get(key) ?? 0) + 10), "beside");
        }
        rows.put("n", before + 1);
        return before + 1;
      };
      assert.deepEqual([await run(addBeside("n", 1), "atomic"), runs], [11, 2]);
      assert.deepEqual([await run(addBeside("other", 9), "atomic"), runs], [12, 3]);
      await assert.rejects(run(addBeside("n", 99), "atomic"), {
        errcode: "CONFLICT",
        errdata: { key: "data.rows" },
      });
    });

    it("stores a value from its drafts as it was at the write", async () => {
      const { run } = start();
      await run((_, c) => c.set({ cart: { items: ["fern"] } }));
      await run((rows, c) => {
        c.state.cart.items.push("moss");
        rows.put("cart", c.state.cart);
        rows.put("state", c.state);
        c.state.cart.items.length = 0;
      }, "atomic");
      const cart = { items: ["fern", "moss"] };
      assert.deepEqual(await run(({ get }) => Promise.all(["cart", "state"].map(get))), [cart, {
        total: 0,
        cart,
      }]);
    });

    it("fails whole if one that it calls has failed after a write", async () => {
      const { run } = start();
      const inner = atomic((c) => (c.data.rows.append(1), c.fail("NO")));
      await assert.rejects(run((_, c) => void inner(c), "atomic"), /failed after making changes/);
      assert.equal(await run((rows) => rows.count()), 0);
    });

    it("lets later work write if it has taken effect, and reports that if it has not", async () => {
      const { run, errors } = start();
      const later = [];
      await run((rows) => void later.push(rows), "atomic");
      await run((_, c) => void later.push(c), "atomic");
      await assert.rejects(run((rows, c) => (later.push(rows), c.fail("NO")), "atomic"));
      await assert.rejects(run((_, c) => (later.push(c), c.fail("NO")), "atomic"));
      later.forEach((one, at) => (one.data?.rows ?? one).put(at, 0));
      assert.deepEqual(await keysIn(later[0]), [0, 1]);
      assert.deepEqual(messagesIn(errors).map((text) => /change is dropped/.test(text)), [
        true,
        true,
      ]);
    });
  });
}

describe("a definition", () => {
  it("is refused if its data makes no sense", () => {
    const refused = [
      [() => defineActor({ data: { rows: collection } }), /data.rows must be/],
      [() => collection({ index: {} }), /An option of collection must be/],
      [() => collection({ indexes: { by: "by" } }), /indexes.by, or its key, must be a function/],
      [() => collection({ indexes: { by: { key: () => 1 } } }), /indexes.by.version must be/],
      [() => collection({ indexes: { ...Array(33).fill(() => 1) } }), /32 at most/],
      [() => collection({ version: 0 }), /version must be/],
    ];
    for (const [define, message] of refused) assert.throws(define, message);
  });

  it("may use one declaration under several names, which share no row", async () => {
    const rows = collection();
    const { run } = durableRows({}, { definition: { data: { rows, ["__proto__"]: rows } } });
    await run((rows, c) => (rows.put(1, "a"), c.data.__proto__.put(2, "b")));
    assert.deepEqual(await run((rows, c) => (c.data.__proto__.clear(), keysIn(rows))), [1]);
  });
});

describe("in a plain system", () => {
  it("persist is refused, since it would lose the rows, though a durable host takes it", async () => {
    const storage = { getItem: () => null, setItem() {}, removeItem() {} };
    const definition = { persist: persistTo({ storage, key: "k" }) };
    const { run, errors } = plainRows({}, { definition });
    await assert.rejects(run((rows) => rows.append(1)), { errcode: "ACTOR_FAILED" });
    assert.match(messagesIn(errors)[0], /persist keeps the state alone/);
    assert.equal(await durableRows({}, { definition }).run((rows) => rows.append(1)), 1);
  });

  it("an actor that replaces another takes over its rows, as it does its state", async () => {
    const { run, system } = plainRows();
    await run((rows) => ["b", "a", "c"].forEach(rows.append));
    await run((rows) => rows.delete(3));
    const next = plainRows({ ...byAuthor, version: 2, migrate: (by) => ({ by }) }, { system });
    assert.deepEqual(
      await next.run((rows) => (rows.append({ by: "c" }), keysIn(rows, { index: "by" }))),
      [2, 1, 4],
    );
  });

  it("hooks can use the data, and each actor has its own", async () => {
    const Seeded = defineActor({
      data: { rows: collection() },
      onCreate: (c) => c.data.rows.append("created"),
      init: (c) => c.data.rows.append("started"),
      asks: { keys: (c) => keysIn(c.data.rows) },
    });
    const system = new ActorSystem();
    const refs = ["a", "b"].map((name) => system.registerChild("c", name, new Seeded()));
    for (const ref of [...refs, startDurable(Seeded).ref]) {
      assert.deepEqual(await ref.ask("keys"), [[1, 2], null]);
    }
  });
});
