// The index of problems, and what else needs a clock, a restart or a look into the store.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { actorServer } from "../../../bridge/server/server.ts";
import { hostBehind } from "../../../core/durable/in_process.ts";
import { inspector } from "../../../devtools/inspector/mod.ts";
import { defineActor } from "../../../mod.ts";
import { randomFrom } from "../../simulation/random.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { memoryCluster, memoryKeyIndex } from "../../support/cluster.ts";
import { spyStore } from "../../support/durable.ts";
import { INSPECTED } from "../../support/inspected_actors.ts";
import { operatorAt } from "../../support/operator.ts";
import { contentOf } from "../../support/transfer.ts";

const HOME = "http://localhost";
const HOUR = 3_600_000;
const open = () => inspector({ allow: () => true, onAction() {} });

const Slow = defineActor({
  vars: () => ({}),
  concurrent: ["release"],
  asks: {
    hang: (c) => new Promise((release) => c.vars.release = release),
    release: (c) => c.vars.release(),
  },
});

function optionsWith(more) {
  const queue = { maxAttempts: 2, initialDelayMs: 1_000 };
  return openToAll({ actors: { ...INSPECTED, slow: Slow }, queue, inspector: open(), ...more })
    .options;
}

/** `start` ends the last server, and starts the next on the same store. */
function test(title, body) {
  it(
    title,
    withClock(async (clock) => {
      const store = spyStore();
      let server;
      const ops = operatorAt(HOME, (request) => server.fetch(request));
      const start = async (
        more,
      ) => (await server?.close(), server = createActorServer(optionsWith({ store, ...more })));
      const listed = async () =>
        (await ops.get("problems?limit=500")).actors.map(({ type, key, problems }) =>
          `${type}/${key} ${problems.map(({ kind }) => kind)}`
        );
      await body({ clock, store, ops, start, listed }).finally(() => server.close());
    }),
  );
}

describe("the list of problems", () => {
  test("follows a message from failing to set aside, reads no actor, and leaves it in format 1", async ({ clock, store, ops, start, listed }) => {
    await (await start()).ref("desk", "a").send("jam");
    await clock.tickAsync(10);
    const since = (await ops.get("problems")).actors[0].since;
    assert.deepEqual(await listed(), ["desk/a retrying"]);
    await clock.tickAsync(5_000);
    const { read } = store;
    assert.equal(JSON.parse((await read("desk/a")).rows.get("meta")).greenroom, 1);
    await start();
    store.read = () => assert.fail("An actor was read.");
    assert.deepEqual([await listed(), (await ops.get("problems")).actors[0].since], [[
      "desk/a setAside",
    ], since]);
  });

  test("has a handler that holds its actor's turn, until that ends", async ({ clock, ops, start, listed }) => {
    const ref = (await start()).ref("slow", "a");
    const replies = [ref.ask("hang")];
    await clock.tickAsync(29_000);
    assert.deepEqual(await listed(), []);
    replies.push(ref.ask("none"));
    await clock.tickAsync(12_000);
    const { running, waiting } = await ops.get("actors/slow/a");
    assert.deepEqual([await listed(), running, waiting], [["slow/a stuck"], "hang", 1]);
    await Promise.all([ref.ask("release"), ...replies]);
    await clock.tickAsync(10_000);
    assert.deepEqual(await listed(), []);
  });

  test("catches up with what happened without it, by a check, a look or a load", async ({ clock, ops, start, listed }) => {
    const keys = ["a", "b", "c", "d"];
    let server = await start({ inspector: undefined });
    for (const key of keys) await server.ref("desk", key).send("jam");
    await clock.tickAsync(5_000);
    await start();
    assert.deepEqual(await listed(), []);
    const { checked, cursor } = await ops.call("POST", "problems/check/desk?limit=3");
    assert.deepEqual([checked, await ops.call("POST", `problems/check/desk?cursor=${cursor}`)], [
      3,
      { checked: 1 },
    ]);
    assert.deepEqual(await listed(), keys.map((key) => `desk/${key} setAside`));
    server = await start({ inspector: undefined });
    for (const key of ["a", "b"]) await server.ref("desk", key).destroy();
    server = await start();
    await ops.get("actors/desk/a");
    await server.ref("desk", "b").ask("add");
    assert.deepEqual(await listed(), ["desk/c setAside", "desk/d setAside"]);
  });

  test("has work whose type is gone, and no actor that could never be made", async ({ clock, start, listed }) => {
    await (await start()).ref("desk", "a").ask("plan", [HOUR, "add"]);
    const Picky = defineActor({ state: (input) => ({ name: input.name }) });
    const server = await start({ actors: { picky: Picky } });
    assert.equal((await server.ref("picky", "a").ask("any"))[1].errcode, "ACTOR_FAILED");
    await clock.tickAsync(HOUR + 1);
    assert.deepEqual(await listed(), ["desk/a cannotStart"]);
    await start();
    await clock.tickAsync(1_000);
    assert.deepEqual(await listed(), []);
  });

  test("loses an actor whose type is gone once that is erased, with its rows", async ({ clock, store, ops, start, listed }) => {
    const desk = (await start()).ref("desk", "a");
    await desk.ask("note", ["secret"]);
    await desk.ask("plan", [HOUR, "add"]);
    await start({ actors: { slow: Slow } });
    await clock.tickAsync(HOUR + 1);
    assert.deepEqual((await ops.get("actors/desk/a/collections/notes")).rows, [[1, {
      text: "secret",
    }]]);
    await ops.call("DELETE", "actors/desk/a");
    await clock.tickAsync(HOUR);
    assert.deepEqual(await listed(), []);
    assert.doesNotMatch(JSON.stringify(await contentOf(store)), /secret|desk/);
  });

  test("is not said to have a failed store after a move", async ({ ops, start }) => {
    await start();
    await (await ops.request("POST", "export?move=true")).text();
    assert.equal((await ops.refusal("GET", "problems"))[1], "ACTOR_STOPPED");
  });

  test("puts failed runs last, and pages through any keys", async ({ clock, ops, start }) => {
    const server = await start();
    const keys = ["a", "a b", "a}", "a~", "ü", "😀", ["a", "b"]];
    await server.ref("errand", "paged").ask("start", { failsOnce: true });
    for (const key of keys) await server.ref("slow", key).send("none");
    await clock.tickAsync(10);
    const seen = [];
    for (let cursor = "1"; cursor;) {
      const page = await ops.get(`problems?${new URLSearchParams({ cursor, limit: 1 })}`);
      seen.push(...page.actors.map(({ key }) => key));
      cursor = page.cursor;
    }
    assert.deepEqual([seen.pop(), seen.map(String).sort()], ["paged", keys.map(String).sort()]);
  });

  test("agrees with the actors' rows through random work, restarts and failed commits", async ({ clock, store, ops, start, listed }) => {
    const random = randomFrom(26);
    const { commit } = store;
    let [server, failing, troubled] = [await start(), false, 0];
    // A commit that fails may have gone through.
    store.commit = async (...args) => {
      const committed = (!failing || random.chance(0.5)) && await commit(...args);
      return failing ? Promise.reject(new Error("The disk is full.")) : committed;
    };
    const keys = ["a", "b", "c"];
    const moves = [
      (ref) => ref.send("jam"),
      (ref) => ref.ask("tell", ["desk", random.pick(keys), "add"]),
      (ref) => ref.ask("tell", ["safe", "none", "add"]),
      (ref) => ref.destroy(),
      async (ref) => ref.discard((await ref.failedMessages())[0]?.[0]?.id ?? 0),
      async (ref) => ref.resend((await ref.failedMessages())[0]?.[0]?.id ?? 0),
    ];
    for (let round = 0; round < 80; round++) {
      if (random.chance(0.1)) server = await start();
      failing = random.chance(0.15);
      await random.pick(moves)(server.ref("desk", random.pick(keys)));
      await clock.tickAsync(random.pick([0, 30, 1_500]));
      failing = false;
      const all = await listed();
      const expected = [];
      for (const key of keys) {
        const rows = [...(await store.read(`desk/${key}`)).rows].map((
          [name, text],
        ) => [name, JSON.parse(text)]);
        const has = (kind, test) => rows.some(([name, row]) => name.startsWith(kind) && test(row));
        const kinds = Object.entries({
          setAside: has("message:", ({ error }) => error),
          undelivered: has("lane:", ({ attempts, refusals }) => attempts || refusals >= 3),
          retrying: has("message:", ({ error, attempts }) => attempts && !error),
        }).flatMap(([kind, found]) => found ? kind : []);
        if (kinds.length) expected.push(`desk/${key} ${kinds}`);
      }
      assert.deepEqual(all, expected, `round ${round}`);
      troubled += all.length;
    }
    assert.ok(troubled > 50);
    assert.equal((await ops.get("actors/safe")).keys.length, 0);
  });

  test("of format 1 opens", async ({ store, ops, start }) => {
    const fixture = JSON.parse(
      readFileSync(new URL("../../fixtures/problems_format_1.json", import.meta.url), "utf8"),
    );
    await store.commit(await store.claim(), [{
      actor: "%problems",
      rows: new Map(Object.entries(fixture.rows)),
    }]);
    await start();
    assert.deepEqual((await ops.get("problems")).actors, fixture.listed);
  });
});

describe("an actor's stored state", () => {
  const versioned = (version, migrate) => ({
    actors: {
      note: defineActor({
        version,
        migrate,
        state: () => ({ lines: [] }),
        asks: {
          add: (c, line) => c.set({ lines: [...c.state.lines, line] }),
          all: (c) => c.state.lines,
        },
      }),
    },
  });

  test("is got back from before a migration, for mended code or for a rollback", async ({ ops, start }) => {
    const long = "x".repeat(60_000);
    const ask = async (server, ...args) => (await server.ref("note", "a").ask(...args))[0];
    let server = await start(versioned(1));
    for (const line of [long, "b"]) await ask(server, "add", line);
    assert.deepEqual((await ops.get("actors/note/a/state")).items, [{
      name: "lines",
      characters: 60_008,
    }]);
    server = await start(versioned(2, () => ({ lines: [] })));
    assert.deepEqual(await ask(server, "all"), []);
    assert.deepEqual(await ops.get("actors/note/a/before-migration"), {
      version: 1,
      state: { lines: [long, "b"] },
    });
    server = await start(versioned(1));
    assert.equal(await ask(server, "all"), null);
    await ops.call("POST", "actors/note/a/before-migration/restore");
    assert.deepEqual(await ask(server, "all"), [long, "b"]);
    server = await start(versioned(2, ({ lines }) => ({ lines: lines.slice(1) })));
    await ask(server, "add", "c");
    await ops.call("POST", "actors/note/a/before-migration/restore");
    assert.deepEqual(await ask(server, "all"), ["b"]);
  });

  test("is shown as far as it can be read, and a broken key can be replaced", async ({ store, ops, start }) => {
    await (await start()).ref("desk", "a").ask("plan", [HOUR, "add"]);
    await store.commit(await store.claim(), [{
      actor: "desk/a",
      rows: new Map([['topic:"count"', "{"]]),
    }]);
    const server = await start();
    const { state, schedules } = await ops.get("actors/desk/a");
    assert.deepEqual([!!state.error, schedules.total], [true, 1]);
    await ops.call("PUT", "actors/desk/a/state/count", { value: 4 });
    assert.deepEqual(await server.ref("desk", "a").ask("add"), [5, null]);
  });

  test("is read again only once it has changed, and asks are forgotten when nobody looks", async ({ clock, store, ops, start }) => {
    const ref = (await start({ idleMs: HOUR })).ref("parcel", "a");
    await ref.ask("write", "one");
    const look = (last) => ops.get(`actors/parcel/a?revision=${last.revision}`);
    const first = await look({});
    const { read } = store;
    store.read = () => assert.fail("It was read.");
    assert.equal((await look(first)).state, undefined);
    store.read = read;
    for (let count = 0; count < 210; count++) await ref.ask("write", "two");
    const second = await look(first);
    assert.deepEqual([second.state.items[0].value, second.asks.length], ["two", 200]);
    await clock.tickAsync(60_000);
    await ref.ask("write", "three");
    assert.deepEqual((await look(second)).asks, []);
  });
});

describe("on a cluster", () => {
  it(
    "a problem is listed although the index was down, and its host was killed meanwhile",
    withClock(async (clock) => {
      let isDown = false;
      const keyIndex = memoryKeyIndex((deliver) =>
        isDown ? Promise.reject(new Error("Down")) : deliver()
      );
      const cluster = memoryCluster(optionsWith({}), keyIndex);
      const ops = operatorAt(HOME, cluster.server.fetch);
      const within = async (promise, ms = 100) => (await clock.tickAsync(ms), promise);
      await within(cluster.server.ref("desk", "a").ask("add"));
      isDown = true;
      await within(cluster.server.ref("desk", "a").send("jam"), 3_000);
      assert.deepEqual((await ops.refusal("GET", "problems")).slice(0, 2), [503, "STORAGE_ERROR"]);
      cluster.placeOf("desk/a").kill();
      isDown = false;
      await clock.tickAsync(60_000);
      const { dials } = cluster;
      assert.deepEqual([(await ops.problemsOf("desk", "a"))[0].kind, cluster.dials], [
        "setAside",
        dials,
      ]);
      await within(ops.call("DELETE", "actors/desk/a"));
      assert.deepEqual([await ops.problemsOf("desk", "a"), await ops.get("actors/desk")], [[], {
        keys: [],
      }]);
      await within(cluster.server.close());
    }),
  );

  it(
    "a denial reaches an actor only while it is looked at, through whichever process",
    withClock(async (clock) => {
      const cluster = memoryCluster(optionsWith({ authorize: () => false }), memoryKeyIndex());
      const other = actorServer(
        optionsWith({ authorize: () => false }),
        () => hostBehind(cluster.server),
      );
      const within = async (promise) => (await clock.tickAsync(100), promise);
      const deny = async () =>
        (await within(
          other.fetch(
            new Request(`${HOME}/desk/a/ask/add`, {
              method: "POST",
              headers: { authorization: "Bearer ann" },
            }),
          ),
        )).status;
      const look = () => within(operatorAt(HOME, cluster.server.fetch).get("actors/desk/a"));
      assert.deepEqual([await deny(), cluster.dials], [403, 0]);
      await look();
      await clock.tickAsync(3_000);
      for (let count = 0; count < 2; count++) await deny();
      assert.deepEqual(
        (await look()).asks.map(({ caller, error }) => [caller.id, error.errcode]),
        Array(2).fill(["ann", "FORBIDDEN"]),
      );
      await clock.tickAsync(70_000);
      const { dials } = cluster;
      assert.deepEqual([await deny(), cluster.dials], [403, dials]);
      await within(Promise.all([cluster.server.close(), other.close()]));
    }),
  );
});
