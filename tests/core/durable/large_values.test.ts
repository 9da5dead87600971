import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { encodeText } from "../../../core/values/encode.ts";
import { atomic, defineActor } from "../../../mod.ts";
import { codeOf, record } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { connectTo, serveOn, spyStore, startDurable } from "../../support/durable.ts";
import { anyEdit, anyValue, applyEdit, line, SHAPES } from "../../support/edits.ts";
import { Hub } from "../../support/hub.ts";

const holder = (make, change, more) =>
  defineActor({
    state: () => ({ value: make(), other: 0 }),
    asks: {
      change: (c, n) => c.set({ value: change(c.state.value, n) }),
      put: (c, patch) => c.set(patch),
      get: (c) => c.state.value,
    },
    ...more,
  });
const chat = (size, more) => holder(() => SHAPES.append[0](size), SHAPES.append[1], more);
const formatIn = async (store) => JSON.parse((await store.rows("c/k")).meta).greenroom;
const patchesIn = async (store) =>
  Object.keys(await store.rows("c/k")).filter((key) => key.startsWith("patch:"));

describe("a large value", () => {
  it("is a base and patches in format 2, and whole in format 1 while it is small", async () => {
    const { ref, store, host } = startDurable(chat(100));
    await ref.ask("change", 100);
    assert.deepEqual([await formatIn(store), await patchesIn(store)], [1, []]);
    for (let n = 101; n < 300; n++) await ref.ask("change", n);
    assert.deepEqual([await formatIn(store), store.commits.at(-1).length], [2, 1]);
    assert.ok((await patchesIn(store)).length < 40);
    await ref.ask("put", { value: "small" });
    assert.deepEqual([await formatIn(store), await patchesIn(store)], [1, []]);
    await host.close();
  });

  it("that has been given in place what cannot be stored fails that ask alone", async () => {
    const push = (list, n) => (list.push(n ? line(n) : { call() {} }), [...list]);
    const { ref, host, errors } = startDurable(holder(() => SHAPES.append[0](500), push));
    const codes = [];
    for (const n of [500, 0, 501]) codes.push(await codeOf(ref.ask("change", n)));
    assert.deepEqual(codes, [undefined, "NOT_SERIALIZABLE", undefined]);
    assert.deepEqual(await ref.ask("get"), [SHAPES.append[0](502), null]);
    await host.close();
    assert.deepEqual(errors, []);
  });

  it("that has shrunk is written whole at its next wake", async () => {
    const first = startDurable(chat(500));
    await first.ref.ask("put", { value: [line(7)] });
    await first.host.close();
    const { ref, store } = startDurable(chat(500), { store: first.store });
    assert.deepEqual(await ref.ask("get"), [[line(7)], null]);
    assert.deepEqual([await formatIn(store), (await store.rows("c/k"))['topic:"value"']], [
      1,
      JSON.stringify([line(7)]),
    ]);
  });

  it("is migrated, backed up and destroyed with its patches", async () => {
    const first = startDurable(chat(500));
    const { store } = first;
    await first.ref.ask("change", 500);
    await first.host.close();
    const Next = defineActor({ version: 2, migrate: ({ value }) => ({ count: value.length }) });
    const { ref } = startDurable(Next, { store });
    assert.deepEqual([await ref.waitFor("count"), await formatIn(store), await patchesIn(store)], [
      [501, null],
      1,
      [],
    ]);
    assert.deepEqual((await ref.stateBeforeMigration())[0].state.value.at(-1), line(500));
  });

  it(
    "keeps its items' identity for a subscriber, through a sleep too",
    withClock(async (clock) => {
      const { ref } = startDurable(chat(500), { idleMs: 10 });
      const seen = record(ref, "value");
      for (const n of [500, 501]) await Promise.all([ref.ask("change", n), clock.tickAsync(50)]);
      assert.deepEqual(seen.map(({ length }) => length), [500, 501, 502]);
      assert.ok(seen[0].every((item, at) => item === seen[2][at]));
    }),
  );

  const path = new URL("../../fixtures/durable_format_2.json", import.meta.url);
  async function storeWith(changes) {
    const { actor, rows } = JSON.parse(readFileSync(path, "utf8"));
    const store = spyStore();
    await store.commit(await store.claim(), [{
      actor,
      rows: new Map(Object.entries({ ...rows, ...changes })),
    }]);
    return store;
  }

  it("of format 2 is read", async () => {
    const { ref } = startDurable(defineActor({}), { store: await storeWith() });
    assert.deepEqual(await ref.waitFor("board"), [{
      cards: ["c", "a", "d"],
      tags: new Map([["x", 2]]),
      text: "one two three",
      at: new Date(5),
    }, null]);
  });

  it("that lacks a row, or has one that does not fit, stops its actor and is left as it is", async () => {
    const faults = [
      [{ 'patch:["board",32]': null }, /patch of "board" is missing/],
      [{ 'topic:"board"': null }, /base of "board" is missing/],
      [{ 'patch:["board",33]': '["items",[]]' }, /does not fit/],
    ];
    for (const [changes, cause] of faults) {
      const store = await storeWith(changes);
      const before = await store.rows("c/k");
      assert.match(
        (await startDurable(defineActor({}), { store }).ref.ask("get"))[1].errmsg,
        cause,
      );
      assert.deepEqual(await store.rows("c/k"), before);
    }
  });

  it(
    "reads back equal after any changes, sleeps and kills, in the store and at each subscriber",
    withClock(async (clock) => {
      const step = fc.record({
        edits: fc.array(anyEdit, { minLength: 1, maxLength: 3 }),
        // Many at a time, so that patches are merged, and come to outweigh their base.
        times: fc.constantFrom(1, 1, 40),
        wrapped: fc.boolean(),
        then: fc.constantFrom("go on", "go on", "sleep", "kill", "kill before the commit"),
      });
      const formats = new Set();
      await fc.assert(
        fc.asyncProperty(
          anyValue,
          fc.array(step, { minLength: 3, maxLength: 10 }),
          async (start, steps) => {
            const make = () => ({
              ballast: "x".repeat(8_200),
              parts: [structuredClone(start), [], {}],
            });
            const edit = (value, edits) => ({
              ...value,
              parts: edits.reduce((parts, one) => applyEdit(parts, one), value.parts),
            });
            const change = (c, edits) => c.set({ value: edit(c.state.value, edits) });
            const Class = defineActor({
              state: () => ({ value: make() }),
              asks: { change, wrapped: atomic(change) },
            });
            const [hub, store] = [new Hub(), spyStore()];
            const boot = () => serveOn(hub.transport(), Class, { ...store }, { idleMs: 5 });
            let [host, model] = [await boot(), make()];
            const client = connectTo(hub.transport());
            const remote = record(client.ref(), "value");
            for (const { edits, times, wrapped, then } of steps) {
              const local = host.engine.open("c/k").topics;
              local.add({ topic: "value", callback() {} });
              if (then === "kill before the commit") {
                store.before = () => (store.before = undefined, host.kill(), new Promise(() => {}));
              }
              const replies = Array.from({ length: times }, () => {
                model = edit(model, edits);
                return codeOf(client.ref().ask(wrapped ? "wrapped" : "change", edits));
              });
              await settled();
              const expected = encodeText(model, "value");
              if (!host.engine.stopped) {
                assert.equal(
                  encodeText(local.peek("value"), "value"),
                  expected,
                );
              }
              store.before = undefined;
              if (then.startsWith("kill")) (host.kill(), host = await boot());
              await (then === "sleep" ? clock.tickAsync(20) : settled());
              assert.deepEqual(await Promise.all(replies), replies.map(() => undefined));
              assert.equal(encodeText(remote.at(-1), "value"), expected);
              formats.add(await formatIn(store));
            }
            client.close();
            host.kill();
            const [stored] = await startDurable(Class, { store }).ref.waitFor("value");
            assert.equal(encodeText(stored, "value"), encodeText(model, "value"));
            clock.reset();
          },
        ),
        { seed: 21, numRuns: 30 },
      );
      assert.deepEqual([...formats].sort(), [1, 2]);
    }),
  );
});
