import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { validated } from "../../../core/validation/mod.ts";
import { atomic, defineActor, event } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { sleep, startDurable } from "../../support/durable.ts";

const hosts = {
  "a plain system"(Class) {
    const { system, errors } = makeSystem();
    return { ref: system.registerChild("app", "a", new Class()), errors };
  },
  "a durable host": (Class) => startDurable(Class),
};

const account = (asks, more) =>
  defineActor({
    state: () => ({ balance: 100, views: 0, items: [{ n: 1 }, { n: 2 }] }),
    computed: { broke: (state) => state.balance <= 0 },
    events: { paid: event() },
    concurrent: ["look", "put"],
    asks: {
      look: (c) => ({ ...c.state }),
      put: (c, patch) => c.set(patch),
      view: (c) => c.set({ views: c.state.views + 1 }),
      ...asks,
    },
    ...more,
  });

for (const [name, start] of Object.entries(hosts)) {
  describe(`an atomic handler in ${name}`, () => {
    const test = (title, asks, body) =>
      it(title, withClock((clock) => body({ clock, ...start(account(asks)) })));
    const look = async (ref) => (await ref.ask("look"))[0];

    const values = () => ({
      buffer: new ArrayBuffer(1),
      view: new DataView(new ArrayBuffer(1)),
      url: new URL("https://example.com/"),
      error: new AggregateError([], "all failed"),
    });
    const contents = ({ buffer, view, url, error }) => [
      new Uint8Array(buffer)[0],
      view.getUint8(0),
      url.search,
      error.errors,
      error.message,
    ];
    test("keeps changes inside buffers, URLs and errors only if it succeeds", {
      fill: (c) => c.set({ items: values() }),
      change: atomic((c, fails) => {
        const { buffer, view, url, error } = c.state.items;
        new Uint8Array(buffer)[0] = 1;
        view.setUint8(0, 2);
        url.searchParams.set("paid", "3");
        error.errors.push(4);
        c.set({ items: { ...c.state.items } });
        return fails && c.fail("DECLINED");
      }),
    }, async ({ ref }) => {
      await ref.ask("fill");
      await ref.ask("change", true);
      assert.deepEqual(contents((await look(ref)).items), [0, 0, "", [], "all failed"]);
      await ref.ask("change", false);
      assert.deepEqual(contents((await look(ref)).items), [1, 2, "?paid=3", [4], "all failed"]);
    });

    const pay = atomic(async (c, ending) => {
      c.set({ balance: c.state.balance - 100 });
      c.state.items[0].n = 9;
      c.publish("paid", c.state.balance);
      c.schedule.after(50, "view");
      await sleep(10);
      if (ending === "throw") throw new Error("No");
      if (ending === "throw a failure") throw c.fail("NO");
      return ending === "fail" ? c.fail("NO") : [c.state.balance, c.state.items[0].n];
    });

    test(
      "reads its own writes, which nobody else sees until it returns",
      { pay },
      async ({ ref, clock }) => {
        const before = await look(ref);
        const [broke, paid] = [record(ref, "broke"), record(ref, "paid")];
        const reply = ref.ask("pay");
        await clock.tickAsync(5);
        assert.deepEqual([await look(ref), broke, paid], [before, [false], []]);
        await clock.tickAsync(5);
        assert.deepEqual([await reply, broke, paid], [[[0, 9], null], [false, true], [0]]);
        await clock.tickAsync(40);
        assert.deepEqual(await look(ref), { balance: 0, views: 1, items: [{ n: 9 }, { n: 2 }] });
      },
    );

    for (const ending of ["throw", "fail", "throw a failure"]) {
      test(`leaves nothing when it ends in "${ending}"`, { pay }, async ({ ref, clock }) => {
        const before = structuredClone(await look(ref));
        const [paid, reply] = [record(ref, "paid"), ref.ask("pay", ending)];
        await clock.tickAsync(100);
        assert.deepEqual(
          [await codeOf(reply), await look(ref), paid],
          [ending === "throw" ? "HANDLER_ERROR" : "NO", before, []],
        );
      });
    }

    test("cancels a schedule only if it succeeds", {
      plan: (c) => c.schedule.after(10, "view"),
      cancel: atomic((c, [id, succeed]) => {
        const own = c.schedule.after(5, "view");
        const found = [id, id, own].map((id) => c.schedule.cancel(id));
        return succeed ? found : c.fail("NO");
      }),
    }, async ({ ref, clock }) => {
      const [[one], [other]] = [await ref.ask("plan"), await ref.ask("plan")];
      await ref.ask("cancel", [one, false]);
      assert.deepEqual(await ref.ask("cancel", [other, true]), [[true, false, true], null]);
      await clock.tickAsync(20);
      assert.equal((await look(ref)).views, 1);
    });

    test("has a c.state that a later set leaves alone, and that can be cloned and returned", {
      go: atomic((c) => {
        const before = c.state;
        c.set({ balance: 1 });
        return [before.balance, structuredClone(c.state).balance];
      }),
      whole: atomic((c) => c.state),
    }, async ({ ref }) => {
      assert.deepEqual(await ref.ask("go"), [[100, 1], null]);
      assert.deepEqual(await ref.ask("whole"), [await look(ref), null]);
    });

    const runs = [];
    const debit = atomic(async (c) => {
      runs.push(c.idempotencyKey);
      c.set({ balance: c.state.balance - 1 });
      await sleep(10);
    });

    test(
      "runs again, with the same key, if a concurrent ask sets a key that it changes",
      { debit },
      async ({ ref, clock }) => {
        runs.length = 0;
        await look(ref);
        const reply = ref.ask("debit");
        await ref.ask("put", { balance: 50 });
        await clock.tickAsync(10);
        await ref.ask("put", { views: 7 });
        await clock.tickAsync(10);
        const { balance, views } = await look(ref);
        assert.deepEqual([await codeOf(reply), balance, views, runs], [undefined, 49, 7, [
          runs[0],
          runs[0],
        ]]);
      },
    );

    test("gives CONFLICT when that happens five times", { debit }, async ({ ref, clock }) => {
      await look(ref);
      const reply = ref.ask("debit");
      for (let balance = 1; balance <= 5; balance++) {
        await ref.ask("put", { balance });
        await clock.tickAsync(10);
      }
      assert.deepEqual([await codeOf(reply), (await look(ref)).balance], ["CONFLICT", 5]);
    });

    test("sees a concurrent ask's write when it reads again", {
      late: atomic(async (c) => {
        const before = c.state.balance;
        await sleep(10);
        c.set({ balance: c.state.balance + 1 });
        return before;
      }),
    }, async ({ ref, clock }) => {
      await look(ref);
      const reply = ref.ask("late");
      await ref.ask("put", { balance: 50 });
      await clock.tickAsync(10);
      assert.deepEqual([await reply, (await look(ref)).balance], [[100, null], 51]);
    });

    const inner = atomic((
      c,
      fail,
    ) => (c.set({ views: c.state.views + c.state.balance }), fail && c.fail("NO")));
    const schema = { "~standard": { validate: (value) => Promise.resolve({ value }) } };
    test("nests, in itself and with validated in either order", {
      outer: atomic((c) => (c.set({ balance: 1 }), void inner(c, false))),
      one: validated(schema, inner),
      other: atomic(validated(schema, (c) => (c.set({ views: -1 }), c.fail("NO")))),
    }, async ({ ref }) => {
      for (const args of [["outer"], ["one", true], ["one", false], ["other"]]) {
        await ref.ask(...args);
      }
      assert.equal((await look(ref)).views, 2);
    });

    test(
      "cannot flush",
      { go: atomic((c) => (c.set({ views: 1 }), c.flush())) },
      async ({ ref }) => {
        assert.match((await ref.ask("go"))[1].errmsg, /Cannot flush\(\) in an atomic handler/);
        assert.equal((await look(ref)).views, 0);
      },
    );

    test("has changed nothing if the actor has crashed", {
      go: atomic((c) => (c.set({ views: 1 }), c.crash())),
    }, async ({ ref }) => {
      assert.equal(await codeOf(ref.ask("go")), "INTERRUPTED");
      assert.equal(ref.peek("views"), 0);
    });

    test("lets work that it started go on, and reports that work if it was taken back", {
      go: atomic((c, fail) => {
        c.waitUntil(sleep(10).then(() => c.set({ views: c.state.views + 1 })));
        return fail && c.fail("NO");
      }),
    }, async ({ ref, clock, errors }) => {
      for (const fail of [true, false]) await ref.ask("go", fail);
      await clock.tickAsync(10);
      assert.equal((await look(ref)).views, 1);
      assert.deepEqual(errors.map(({ error }) => /"go".*taken back/.test(error.message)), [true]);
    });
  });
}

describe("atomic", () => {
  it("cannot be concurrent, however it is wrapped", async () => {
    const handler = atomic(() => {});
    for (const go of [handler, validated({ safeParse() {} }, handler)]) {
      assert.throws(() => defineActor({ asks: { go }, concurrent: ["go"] }), /An atomic ask .* go/);
    }
    const { ref } = hosts["a plain system"](account({ look: (c) => handler(c) }));
    assert.match((await ref.ask("look"))[1].errmsg, /left out of concurrent/);
  });

  it("takes nothing in if a value cannot be stored", async () => {
    const go = atomic((c) => (c.schedule.after(0, "view"), c.set({ views: 1, items: [() => {}] })));
    const { ref, store } = startDurable(account({ go }));
    assert.equal(await codeOf(ref.ask("go")), "NOT_SERIALIZABLE");
    await settled();
    assert.deepEqual([(await store.read("c/k")).wakeAt, ref.peek("views")], [undefined, 0]);
  });

  it("gives one id to a repeating ask that it sets twice", async () => {
    const go = atomic((c) => [1e6, 2e6].map((ms) => c.schedule.every(ms, "view")));
    const { ref, store, host } = startDurable(account({ go }));
    const [[one, other]] = await ref.ask("go");
    assert.deepEqual([one, JSON.parse((await store.rows("c/k"))[`timer:"${one}"`]).every], [
      other,
      2e6,
    ]);
    await host.close();
  });

  it("keeps the identity of what it has not changed, and finds a payload in the state", async () => {
    const drop = atomic((c, item) =>
      c.set({ items: c.state.items.filter((other) => other !== item) })
    );
    const { ref } = hosts["a plain system"](account({ drop, read: atomic((c) => c.state.items) }));
    const seen = record(ref, "items");
    assert.equal((await ref.ask("read"))[0], seen[0]);
    await ref.ask("drop", seen[0][0]);
    assert.deepEqual([seen.length, seen[1].length], [2, 1]);
    assert.equal(seen[1][0], seen[0][1]);
  });

  it("applies any change in place if it returns, and none if it throws", async () => {
    function mutate(value, path) {
      const members = value instanceof Map || value instanceof Set
        ? [...value.values()]
        : Object.values(value);
      const child = members[path[0] % (members.length + 1)];
      if (path.length && typeof child === "object" && child) mutate(child, path.slice(1));
      else if (value instanceof Date) value.setTime(7);
      else if (value instanceof Map) value.set("new", 7);
      else if (value instanceof Set) value.add("new");
      else if (Array.isArray(value)) value.unshift(7);
      else value[0] = 7;
    }
    const values = fc.anything({
      withMap: true,
      withSet: true,
      withDate: true,
      withTypedArray: true,
      values: [fc.nat(), fc.string()],
    }).filter((value) => !/BigU?int|Big.*Array/i.test(fc.stringify(value)));
    const paths = fc.array(fc.array(fc.nat(), { maxLength: 4 }), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(values, paths, fc.boolean(), async (value, paths, fails) => {
        const [before, after] = [0, 1].map(() => structuredClone([value]));
        for (const path of paths) mutate(after, path);
        const go = atomic((c) => {
          for (const path of paths) mutate(c.state.items, path);
          if (fails) throw new Error("No");
        });
        const items = structuredClone(before);
        const { ref } = hosts["a plain system"](account({ go }, { state: () => ({ items }) }));
        await ref.ask("go");
        assert.equal(
          fc.stringify([ref.peek("items"), items]),
          fc.stringify([fails ? before : after, before]),
        );
      }),
      { seed: 16, numRuns: 200 },
    );
  });
});

describe("a state with thousands of keys", () => {
  it("reads as an object does, and each set leaves the earlier state alone", async () => {
    const initial = Object.fromEntries(Array.from({ length: 1_500 }, (_, n) => [`k${n}`, n]));
    const patches = fc.array(
      fc.dictionary(fc.nat(1_600).map((n) => `k${n}`), fc.nat(), { maxKeys: 4 }),
    );
    await fc.assert(
      fc.asyncProperty(patches, fc.boolean(), async (patches, wrapped) => {
        const go = (c) => {
          const states = [c.state, ...patches.map((patch) => (c.set(patch), c.state))];
          return states.map((state) => [{ ...state }, "k1599" in state, state.absent]);
        };
        const Wide = defineActor({ state: () => initial, asks: { go: wrapped ? atomic(go) : go } });
        const { ref } = hosts["a plain system"](Wide);
        const expected = patches.reduce((all, patch) => [...all, { ...all.at(-1), ...patch }], [
          initial,
        ]);
        const [states] = await ref.ask("go");
        assert.equal(
          JSON.stringify(states),
          JSON.stringify(expected.map((state) => [state, "k1599" in state, undefined])),
        );
        assert.equal(ref.peek("k7"), expected.at(-1).k7);
      }),
      { seed: 17, numRuns: 10 },
    );
  });
});
