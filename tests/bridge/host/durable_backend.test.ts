import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { Actor, defineActor } from "../../../mod.ts";
import { refContract } from "../../contracts/ref.ts";
import { Subject } from "../../contracts/subject.ts";
import { codeOf, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { connectTo, counterClass, serveOn, sleep, spyStore } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";

refContract("durable, over a bridge", async () => {
  const hub = new Hub();
  const { kill } = await serveOn(hub.transport(), Subject, spyStore());
  const client = connectTo(hub.transport());
  return { ref: client.ref(), close: () => (client.close(), kill()) };
});

/** Runs the body with a host that `restart` kills and replaces, and a client. */
function test(title, more, body) {
  it(
    title,
    withClock(async (clock) => {
      const [hub, store, Class] = [new Hub(), spyStore(), counterClass([], more)];
      let host = await serveOn(hub.transport(), Class, store);
      async function restart(afterMs = 0) {
        await settled();
        await host.kill();
        await clock.tickAsync(afterMs);
        hub.filter = () => true;
        host = await serveOn(hub.transport(), Class, store);
      }
      const client = connectTo(hub.transport(), 3_600_000);
      const loseReplies = () => hub.filter = (message) => !/"(reply|fail)"/.test(message);
      await body({ clock, hub, store, restart, client, loseReplies, ref: client.ref() });
    }),
  );
}

describe("an ask that is sent again", () => {
  test("gets its stored reply if it had finished", {}, async ({ ref, restart, loseReplies }) => {
    loseReplies();
    const replies = [ref.ask("add"), ref.send("add", 10), ref.ask("add")];
    await restart();
    assert.deepEqual([await Promise.all(replies), await ref.ask("get")], [[[1, null], [
      undefined,
      null,
    ], [2, null]], [12, null]]);
  });

  const asks = {
    changeThenWait: (c) => (c.set({ count: c.state.count + 1 }), sleep(1_000)),
    flushThenWait: (c) => c.flush().then(() => sleep(1_000)),
    waitThenChange: (c) => sleep(1_000).then(() => c.set({ count: c.state.count + 1 })),
  };
  for (
    const [name, code, count] of [["changeThenWait", "INTERRUPTED", 1], [
      "flushThenWait",
      "INTERRUPTED",
      0,
    ], ["waitThenChange", undefined, 1]]
  ) {
    test(
      `${name} gives ${code ?? "its result"}, and the ask behind it runs`,
      { asks },
      async ({ ref, restart, clock }) => {
        const [first, queued] = [ref.ask(name), ref.ask("add", 10)];
        await restart();
        await clock.tickAsync(1_000);
        assert.deepEqual([await codeOf(first), await queued], [code, [count + 10, null]]);
      },
    );
  }

  test(
    "joins the first if that is still running on the same host",
    { asks },
    async ({ ref, hub, clock }) => {
      const reply = ref.ask("changeThenWait");
      await settled();
      const [, host, client] = hub.log.find((text) => text.includes("welcome")).split(/\s/);
      hub.inject(`greenroom/1 ${host} ${client}\n[["bye"]]`);
      await clock.tickAsync(1_000);
      assert.deepEqual([await reply, hub.frames("ask").length, await ref.ask("get")], [
        [undefined, null],
        2,
        [1, null],
      ]);
    },
  );

  test("is INTERRUPTED when it is too old to tell", {}, async ({ ref, hub, restart }) => {
    await ref.ask("get");
    hub.filter = () => false;
    const reply = ref.ask("add");
    await restart(601_000);
    assert.deepEqual([await codeOf(reply), await ref.ask("get")], ["INTERRUPTED", [0, null]]);
  });

  test(
    "does not run if it turns up after its caller has confirmed it",
    {},
    async ({ ref, hub }) => {
      for (const _ of [1, 2]) await ref.ask("add");
      hub.inject(hub.log.find((text) => text.includes('"ask",1,')));
      await settled();
      assert.deepEqual(await ref.ask("get"), [2, null]);
    },
  );

  test(
    "is not applied to the successor of a destroyed actor, nor destroys that",
    {},
    async ({ ref, hub, store, restart, loseReplies, clock }) => {
      loseReplies();
      const replies = [ref.ask("add", 5), ref.destroy(), ref.ask("add")];
      await restart();
      assert.deepEqual([await Promise.all(replies.map(codeOf)), await ref.ask("get")], [[
        "INTERRUPTED",
        undefined,
        undefined,
      ], [1, null]]);
      await connectTo(hub.transport()).ref().destroy();
      await clock.tickAsync(1_300_000);
      assert.deepEqual(await store.read("c/k"), { rows: new Map(), wakeAt: undefined });
    },
  );
});

describe("the records of asks", () => {
  test(
    "are dropped when confirmed, or after 20 minutes, and a read makes none",
    {},
    async ({ ref, hub, store, clock }) => {
      const accounts = async () =>
        Object.entries(await store.rows("c/k")).filter(([key]) => key.startsWith("caller:")).map((
          [, text],
        ) => JSON.parse(text).asks);
      for (const name of ["add", "add", "add", "get"]) await ref.ask(name);
      assert.deepEqual([await accounts(), store.commits.length], [[{ 3: [3, null] }], 3]);
      await clock.tickAsync(1_200_000);
      await connectTo(hub.transport()).ref().ask("add");
      assert.deepEqual(await accounts(), [{ 1: [4, null] }]);
    },
  );

  it(
    "of format 1 are honoured",
    withClock(async () => {
      const { actor, rows } = JSON.parse(
        readFileSync(new URL("../../fixtures/durable_format_1.json", import.meta.url), "utf8"),
      );
      const [hub, store] = [new Hub(), spyStore()];
      await store.commit(await store.claim(), [{ actor, rows: new Map(Object.entries(rows)) }]);
      await serveOn(hub.transport(), undefined, store, {
        actors: { order: defineActor({ version: 3 }) },
      });
      const asks = [3, 4, 5, 6].map((id) => ["ask", id, actor, "note", null]);
      hub.inject(
        `greenroom/1 tab-1 ${hub.log[0].split(" ")[1]}\n${
          JSON.stringify([["hello", 0, 1e6], ...asks])
        }`,
      );
      await settled();
      assert.deepEqual(
        hub.frames("reply", "fail").sort((a, b) => a[1] - b[1]).map(([, , body]) =>
          body.errcode ?? body
        ),
        ["INTERRUPTED", "answered", "INTERRUPTED", "UNSUPPORTED_ASK"],
      );
    }),
  );
});

describe("a remote durable ref", () => {
  test("creates the actor with its input, by an ask or a subscription", {}, async ({ client }) => {
    assert.deepEqual([
      await client.ref("a", 5).ask("add"),
      await client.ref(["a"], 7).waitFor("count"),
    ], [[6, null], [7, null]]);
  });
});

/** Appends each ask's id to its state, so the state tells what has been applied, and how often. */
function ledgerClasses(effects) {
  const bodies = (append, flush) => ({
    sync: (id) => append(id),
    before: (id) => (append(id), sleep(3)),
    after: (id) => sleep(3).then(() => append(id)),
    effect: (id) => flush().then(() => (effects.push(id), sleep(2))).then(() => append(id)),
  });
  class ByHand extends Actor {
    async ask(name, id) {
      const append = (id) => this.publish("applied", [...this.getstore("applied") ?? [], id], true);
      const outcome = bodies(append, this.durable.flush)[name](id);
      if (outcome) await outcome;
      return [id, null];
    }
  }
  const handler = (name) => (c, id) =>
    bodies((id) => c.set({ applied: [...c.state.applied, id] }), c.flush)[name](id)?.then(() =>
      id
    ) ?? id;
  const asks = Object.fromEntries(
    ["sync", "before", "after", "effect"].map((name) => [name, handler(name)]),
  );
  return [ByHand, defineActor({ state: () => ({ applied: [] }), asks })];
}

/** Where, around its nth commit, a host dies. */
const POINTS = [
  "before the write",
  "after the write",
  "after the release",
  "hangs, and writes late",
];

async function simulate(clock, { style, script, deaths }) {
  const [hub, shared, effects] = [new Hub(), spyStore(), []];
  const Class = ledgerClasses(effects)[style];
  let commits = 0;
  let host;
  async function boot() {
    const die = () => (mine.kill(), sleep(1).then(boot), new Promise(() => {}));
    const mine = host = await serveOn(hub.transport(), Class, {
      ...shared,
      async commit(epoch, changes) {
        const point = deaths[commits++];
        await sleep(1);
        if (point === POINTS[0]) return die();
        if (point === POINTS[3]) await sleep(1).then(boot).then(() => sleep(5));
        const committed = await shared.commit(epoch, changes);
        if (point === POINTS[1]) return die();
        if (point === POINTS[2]) sleep(0).then(() => void die());
        return committed;
      },
    });
  }
  await boot();
  const clients = [connectTo(hub.transport()), connectTo(hub.transport())];
  const seen = record(clients[0].ref(), "applied");
  const results = script.map(async ({ client, name, at, queued }, id) => {
    await sleep(at);
    const ref = clients[client].ref();
    const result = await (queued && name === "sync" ? ref.send(name, id) : ref.ask(name, id));
    const stored = (await shared.rows("c/k"))['topic:"applied"'];
    if (!result[1] && !queued) {
      assert.ok(JSON.parse(stored).includes(id), "a reply is seen only after its commit");
    }
    return result;
  });
  await clock.tickAsync(1_500);

  assert.notEqual(await stateOf(Promise.all(results)), "pending", "every ask is answered");
  const applied = JSON.parse((await shared.rows("c/k"))['topic:"applied"'] ?? "[]");
  assert.equal(new Set(applied).size, applied.length, "nothing is applied twice");
  assert.equal(new Set(effects).size, effects.length, "no effect after a flush runs twice");
  for (const [id, [, error]] of (await Promise.all(results)).entries()) {
    if (error) assert.deepEqual([error.errcode, script[id].name !== "sync"], ["INTERRUPTED", true]);
    else assert.ok(applied.includes(id), "nothing acknowledged is lost");
  }
  for (const value of seen) {
    assert.deepEqual(value, applied.slice(0, value.length), "only what is committed is published");
  }
  assert.deepEqual(seen.at(-1) ?? [], applied);
  for (const client of clients) client.close();
  host.kill();
  return commits;
}

describe("a host that is killed around a commit", () => {
  const step = fc.record({
    client: fc.nat(1),
    name: fc.constantFrom("sync", "sync", "before", "after", "effect"),
    at: fc.nat(20),
    queued: fc.boolean(),
  });
  const scripts = fc.record({
    style: fc.nat(1),
    script: fc.array(step, { minLength: 1, maxLength: 10 }),
  });

  it(
    "keeps its promises at every point of every commit",
    withClock(async (clock) => {
      await fc.assert(
        fc.asyncProperty(scripts, async (scenario) => {
          const commits = await simulate(clock, { ...scenario, deaths: [] });
          for (let nth = 0; nth < commits; nth++) {
            for (const point of POINTS) {
              await simulate(clock, { ...scenario, deaths: { [nth]: point } });
            }
          }
        }),
        { seed: 10, numRuns: 12 },
      );
    }),
  );

  it(
    "and when it is killed again and again",
    withClock(async (clock) => {
      const deaths = fc.array(fc.option(fc.constantFrom(...POINTS), { freq: 2 }), {
        maxLength: 12,
      });
      await fc.assert(
        fc.asyncProperty(
          scripts,
          deaths,
          async (scenario, deaths) => void await simulate(clock, { ...scenario, deaths }),
        ),
        { seed: 11, numRuns: 150 },
      );
    }),
  );
});
