import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { observeTopic } from "../../../adapters/ui/topic_observer.ts";
import { defineActor } from "../../../mod.ts";
import { codeOf, record } from "../../support/actors.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { connectTo, counterClass, serveOn, sleep, spyStore } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";
import { onNetwork } from "../../support/network.ts";

const actors = { c: counterClass() };
const Renamed = defineActor({
  state: () => ({ total: 0 }),
  version: 2,
  migrate: ({ count }) => ({ total: count }),
});

/** A rule that throws until `rule.answer` is set, and keeps the times of its calls. */
function failingRule() {
  const rule = (request) => (rule.calls.push(Date.now()), rule.answer(request));
  return Object.assign(rule, { calls: [] });
}

describe("a subscription through a deploy", () => {
  function test(title, body) {
    it(
      title,
      onNetwork({ actors }, async (network, clock) => {
        const remote = network.connect();
        const ref = remote.ref("c", "k");
        const seen = record(ref, "count");
        await network.run(ref.ask("add"));
        async function deploy(options, ms = 1_000) {
          await network.stop();
          network.start(options);
          await clock.tickAsync(ms);
        }
        const add = () => network.server.ref("c", "k").ask("add");
        const codes = () => remote.errors.map(({ errcode }) => errcode);
        await body({ network, clock, remote, ref, seen, deploy, add, codes });
      }),
    );
  }

  test("outlasts a rule that throws, which is tried ever more slowly", async ({ clock, seen, deploy, add, codes }) => {
    const authorize = failingRule();
    await deploy({ authorize }, 300_000);
    await add();
    const waits = authorize.calls.slice(1).map((time, index) => time - authorize.calls[index]);
    assert.ok(
      waits[0] <= 250 &&
        waits.slice(7).every((ms) => ms >= 15_000 && ms <= 30_000),
      `${waits}`,
    );
    assert.deepEqual([seen, codes()], [[0, 1], ["FORBIDDEN"]]);
    authorize.answer = () => true;
    await clock.tickAsync(31_000);
    assert.deepEqual(seen, [0, 1, 2]);
  });

  test("is no longer tried once it is dropped", async ({ clock, ref, deploy }) => {
    const authorize = failingRule();
    await deploy({ authorize });
    ref.close();
    await clock.tickAsync(50);
    const { length } = authorize.calls;
    await clock.tickAsync(100_000);
    assert.deepEqual([length > 1, authorize.calls.length], [true, length]);
  });

  test("ends, and forgets its value, when the rule says no", async ({ ref, deploy, codes }) => {
    await deploy({ authorize: () => false });
    assert.deepEqual([ref.peek("count"), codes()], [undefined, ["FORBIDDEN"]]);
  });

  test("outlasts a view that throws", async ({ clock, ref, deploy, add, codes }) => {
    const view = Object.assign(failingRule(), { answer: ({ value }) => value });
    await deploy({ view });
    const { answer } = view;
    view.answer = undefined;
    await add();
    await clock.tickAsync(2_000);
    view.answer = answer;
    await clock.tickAsync(5_000);
    assert.deepEqual([ref.peek("count"), codes()], [2, ["HANDLER_ERROR"]]);
  });

  const failures = {
    throws: () => JSON.parse("{"),
    "gives what cannot be sent": () => () => {},
  };
  for (const [how, fail] of Object.entries(failures)) {
    test(`keeps its value, and is told, if the new view at first ${how}`, async ({ ref, seen, deploy, add, codes, clock }) => {
      let calls = 0;
      await deploy({ view: ({ value }) => calls++ ? value : fail() });
      assert.deepEqual([seen, ref.peek("count"), codes().length], [[0, 1], 1, 1]);
      await add();
      await clock.tickAsync(100);
      assert.deepEqual(seen, [0, 1, 2]);
    });
  }

  test("has no value while its type is missing, and is back after a rollback", async ({ network, remote, seen, deploy, codes }) => {
    await deploy({ actors: { other: actors.c } });
    assert.deepEqual([seen, codes()], [[0, 1, undefined], ["ACTOR_NOT_FOUND"]]);
    assert.equal(
      await network.run(codeOf(remote.ref("c", "new").waitFor("count"))),
      "ACTOR_NOT_FOUND",
    );
    await deploy({}, 5_000);
    assert.deepEqual(seen, [0, 1, undefined, 1]);
  });

  test("keeps a stored key that the new state lacks, until a migration leaves it out", async ({ network, seen, deploy }) => {
    await deploy({ actors: { c: defineActor({ state: () => ({ total: 0 }) }) } });
    assert.deepEqual(seen, [0, 1]);
    await deploy({ actors: { c: Renamed } }, 5_000);
    const [{ state }] = await network.run(network.server.ref("c", "k").stateBeforeMigration());
    assert.deepEqual([seen, state.count], [[0, 1, undefined], 1]);
  });

  test("outlasts an authenticate that throws once, though a waiting ask does not", async ({ network, ref, seen, add, clock }) => {
    let calls = 0;
    await network.stop();
    network.start({
      authenticate: () => calls++ ? { id: "ann", type: "client" } : JSON.parse("{"),
    });
    await clock.tickAsync(50);
    assert.equal(await network.run(codeOf(ref.ask("add"))), "UNAUTHENTICATED");
    await add();
    await clock.tickAsync(5_000);
    assert.deepEqual(seen, [0, 1, 2]);
  });

  test("stops showing a topic that the new version lacks, and shows it if it returns", async ({ remote, ref, seen, deploy }) => {
    const component = observeTopic(ref, "count");
    component.subscribe(() => {});
    await deploy({ actors: { c: defineActor({}) }, store: spyStore() });
    assert.deepEqual([seen, ref.peek("count"), component.current().value], [
      [0, 1, undefined],
      undefined,
      undefined,
    ]);
    assert.equal(remote.status.value, "connected");
    await deploy({}, 2_000);
    assert.equal(component.current().value, 1);
  });

  test("learns that its topic is gone although the store failed at first", async ({ network, clock, ref, deploy, codes }) => {
    const read = failingRule();
    await deploy({ actors: { c: Renamed }, store: { ...network.store, read } });
    assert.deepEqual(codes(), ["STORAGE_ERROR"]);
    read.answer = network.store.read;
    await clock.tickAsync(10_000);
    assert.equal(ref.peek("count"), undefined);
  });

  it(
    "that is new is tried a few times, and then refused",
    onNetwork({ actors }, async (network) => {
      const authorize = failingRule();
      await network.stop();
      network.start({ authorize });
      const ref = network.connect().ref("c", "k");
      assert.deepEqual([
        await network.run(codeOf(ref.waitFor("count"))),
        authorize.calls.length,
      ], ["FORBIDDEN", 4]);
      setTimeout(() => authorize.answer = () => true, 100);
      assert.deepEqual(await network.run(ref.waitFor("count")), [0, null]);
    }),
  );

  it(
    "among tabs stops showing a topic that the newer tab lacks",
    withClock(async (clock) => {
      const [hub, store] = [new Hub(), spyStore()];
      const old = await serveOn(hub.transport(), actors.c, store);
      const client = connectTo(hub.transport());
      const seen = record(client.ref(), "count");
      await client.ref().ask("add");
      await old.kill();
      const newer = await serveOn(hub.transport(), Renamed, store);
      await clock.tickAsync(100);
      assert.deepEqual(seen, [0, 1, undefined]);
      client.close();
      await newer.kill();
    }),
  );

  it(
    "over a plain bridge outlasts an expose that throws",
    withClock(async (clock) => {
      const [hub, expose] = [new Hub(), failingRule()];
      const first = startHost(hub.transport());
      const { client, ref } = startClient(hub.transport());
      const seen = record(ref, "t");
      await clock.tickAsync(1);
      first.host.close();
      const second = startHost(hub.transport(), {}, { expose });
      second.actor.publish("t", "new", true);
      await clock.tickAsync(100);
      expose.answer = () => true;
      await clock.tickAsync(1_000);
      assert.deepEqual(seen, ["new"]);
      client.close();
      second.host.close();
    }),
  );
});

describe("a slow authorize", () => {
  const authorize = ({ key, name }) =>
    key === "busy" && name === "set" ? sleep(5_000).then(() => true) : true;

  it(
    "holds up that actor's asks, in order, and no other's",
    onNetwork({ actors, authorize }, async (network, clock) => {
      const remote = network.connect();
      const [busy, idle] = [remote.ref("c", "busy"), remote.ref("c", "idle")];
      const began = clock.now;
      const replies = [
        busy.ask("set", { count: 10 }),
        busy.waitFor("count"),
        busy.ask("add"),
      ];
      assert.deepEqual(
        await network.run(Promise.all([idle.ask("add"), idle.waitFor("note")])),
        [[1, null], ["", null]],
      );
      assert.ok(clock.now - began < 200);
      assert.deepEqual((await network.run(Promise.all(replies)))[2], [
        11,
        null,
      ]);
    }),
  );

  it(
    "is followed by the abort of the ask that waited for it",
    onNetwork({ actors, authorize }, async (network, clock) => {
      const busy = network.connect().ref("c", "busy");
      busy.ask("set", { count: 10 }, { timeoutMs: 1_000 });
      await clock.tickAsync(6_000);
      assert.deepEqual(await network.run(busy.ask("get")), [0, null]);
    }),
  );
});
