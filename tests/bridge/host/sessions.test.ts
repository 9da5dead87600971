import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { ActorBridgeHost } from "../../../bridge/mod.ts";
import { actorWith, codeOf, echo, makeSystem, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { Hub } from "../../support/hub.ts";

const test = (title, body) => it(title, withClock((clock) => body(new Hub(), clock)));

describe("finding a host", () => {
  test("asks and subscriptions wait for a host that starts later", async (hub, clock) => {
    const { ref, statuses } = startClient(hub.transport());
    const [seen, replies] = [record(ref, "t"), [ref.ask("echo", 1), ref.ask("echo", 2)]];
    await clock.tickAsync(4_000);
    startHost(hub.transport()).actor.publish("t", "here", true);
    assert.deepEqual([await Promise.all(replies), seen], [[[1, null], [2, null]], ["here"]]);
    assert.deepEqual(statuses, ["connecting", "connected"]);
  });

  test("an ask waits for an actor that the host registers later", async (hub) => {
    const { system } = startHost(hub.transport());
    const reply = startClient(hub.transport()).client.remoteRef("app/late").ask("echo", 1);
    await settled();
    system.registerChild("app", "late", actorWith({ echo }));
    assert.deepEqual(await reply, [1, null]);
  });

  test("with no host each ask times out in its own time, and is never sent", async (hub, clock) => {
    const { client, ref } = startClient(hub.transport());
    const [slow, patient] = [ref.ask("echo"), ref.ask("echo", 1, { timeoutMs: 60_000 })];
    const quick = client.remoteRef("app/a", 100).ask("echo");
    await clock.tickAsync(100);
    assert.deepEqual([await codeOf(quick), await stateOf(slow)], ["REMOTE_TIMEOUT", "pending"]);
    await clock.tickAsync(4_900);
    assert.equal((await slow)[1].errmsg, '"app/a" had no host in time.');
    startHost(hub.transport());
    assert.deepEqual([await patient, hub.frames("ask").length], [[1, null], 1]);
  });

  test("a timeout tells the host to abort", async (hub, clock) => {
    let signal;
    startHost(hub.transport(), {
      wait: (_, __, ctx) => (signal = ctx.signal, new Promise(() => {})),
    });
    const reply = startClient(hub.transport()).ref.ask("wait");
    await clock.tickAsync(5_001);
    assert.deepEqual([await codeOf(reply), signal.aborted], ["REMOTE_TIMEOUT", true]);
  });

  test("many clients never get each other's replies", async (hub) => {
    startHost(hub.transport());
    const refs = Array.from({ length: 20 }, () => startClient(hub.transport()).ref);
    assert.deepEqual(
      await Promise.all(refs.map((ref, n) => ref.ask("echo", n))),
      refs.map((_, n) => [n, null]),
    );
  });

  test(
    "with two hosts an ask runs once, and the second takes over from the first",
    async (hub, clock) => {
      const runs = [];
      const hosts = [0, 1].map((n) =>
        startHost(hub.transport(), { run: () => [runs.push(n), null] })
      );
      const { ref } = startClient(hub.transport());
      await ref.ask("run");
      startHost(hub.transport(), { run: () => [runs.push("late"), null] });
      await clock.tickAsync(60_000);
      await ref.ask("run");
      hosts[0].host.close();
      await settled();
      await ref.ask("run");
      assert.deepEqual(runs, [0, 0, 1]);
    },
  );

  test(
    "a host of another version is named, unless one of this version answers too",
    async (hub, clock) => {
      const newer = hub.transport();
      newer.listen({
        message: (text) =>
          / hosts\n/.test(text) && newer.send(`greenroom/7 new ${text.split(" ")[1]}\n???`),
      });
      const reply = startClient(hub.transport()).ref.ask("echo");
      await clock.tickAsync(300);
      const [, { errcode, errmsg }] = await reply;
      assert.deepEqual([errcode, errmsg], [
        "PROTOCOL_MISMATCH",
        "The host speaks protocol 7, and this client 1.",
      ]);
      startHost(hub.transport());
      const slow = startClient(hub.transport()).ref.ask("never");
      await clock.tickAsync(3_000);
      assert.equal(await stateOf(slow), "pending");
    },
  );

  test("a host tells a client of another version its own", async (hub) => {
    startHost(hub.transport());
    hub.inject("greenroom/2 future hosts\n???");
    await settled();
    assert.match(hub.log.at(-1), /^greenroom\/1 \S+ future\n/);
  });
});

describe("losing a host", () => {
  for (
    const [how, leave] of Object.entries({
      "says goodbye": ({ host }) => host.close(),
      vanishes: ({ transport }) => transport.frozen = true,
    })
  ) {
    test(`when it ${how} and reloads, asks fail once and values come back`, async (hub, clock) => {
      const old = startHost(hub.transport());
      const { ref, statuses } = startClient(hub.transport());
      for (const topic of ["changed", "same", "gone"]) {
        old.actor.publish(topic, { from: "old" }, true);
      }
      const [changed, same] = [record(ref, "changed"), record(ref, "same"), record(ref, "gone")];
      const reply = ref.ask("never");
      await settled();
      leave(old);
      const { actor } = startHost(hub.transport());
      actor.publish("changed", "new", true);
      actor.publish("same", { from: "old" }, true);
      await clock.tickAsync(300);
      assert.deepEqual([await codeOf(reply), hub.frames("ask").length], ["DISCONNECTED", 1]);
      assert.deepEqual([changed, same.length, ref.peek("gone")], [
        [{ from: "old" }, "new"],
        1,
        undefined,
      ]);
      assert.deepEqual(statuses, ["connecting", "connected", "connecting", "connected"]);
    });
  }

  test("one that is only busy loses nothing, and new asks wait for it", async (hub, clock) => {
    const gate = Promise.withResolvers();
    const { transport } = startHost(hub.transport(), { slow: () => gate.promise }, {
      heartbeatMs: Infinity,
    });
    const { client, ref } = startClient(hub.transport());
    const slow = ref.ask("slow", 0, { timeoutMs: 60_000 });
    await settled();
    transport.frozen = true;
    await clock.tickAsync(20_000);
    assert.equal(client.status.value, "connecting");
    const next = ref.ask("echo", 2);
    transport.frozen = false;
    await clock.tickAsync(2_000);
    gate.resolve([1, null]);
    assert.deepEqual([await slow, await next], [[1, null], [2, null]]);
  });

  test("close() settles what waits, and leaves no timer on either side", async (hub, clock) => {
    const { host, subscribers } = startHost(hub.transport());
    const { client, ref } = startClient(hub.transport());
    const waits = [ref.ask("never"), ref.waitFor("t")];
    await settled();
    client.close();
    for (const wait of [...waits, ref.ask("echo"), ref.waitFor("t")]) {
      assert.equal(await codeOf(wait), "DISCONNECTED");
    }
    await settled();
    assert.deepEqual([client.status.value, subscribers(), clock.countTimers()], ["closed", 0, 0]);
    host.close();
  });

  test("a system that closes ends remote waits", async (hub) => {
    const { system } = startHost(hub.transport());
    const { ref } = startClient(hub.transport());
    const waiting = ref.waitFor("t");
    await settled();
    await system.close();
    assert.deepEqual([await codeOf(waiting), await codeOf(ref.ask("echo"))], [
      "ACTOR_STOPPED",
      "ACTOR_STOPPED",
    ]);
  });
});

describe("losing a client", () => {
  test(
    "one that vanishes has its subscriptions dropped, and regains them if it wakes",
    async (hub, clock) => {
      const { actor, subscribers } = startHost(hub.transport());
      const { ref, transport } = startClient(hub.transport());
      const seen = record(ref, "t");
      await settled();
      transport.frozen = true;
      await clock.tickAsync(30_000);
      assert.equal(subscribers(), 0);
      actor.publish("t", "meanwhile", true);
      transport.frozen = false;
      await clock.tickAsync(2_000);
      assert.deepEqual([seen, subscribers()], [["meanwhile"], 1]);
    },
  );

  test("one whose timers never fire keeps its own", async (hub, clock) => {
    const { subscribers } = startHost(hub.transport());
    const { ref, statuses } = startClient(hub.transport(), { heartbeatMs: Infinity });
    record(ref, "t");
    await clock.tickAsync(600_000);
    assert.deepEqual([subscribers(), statuses], [1, ["connecting", "connected"]]);
  });
});

describe("what a host offers", () => {
  test("only what it exposes, to asks and subscriptions alike", async (hub) => {
    for (
      const expose of [
        ["app/other"],
        (id) => id === "app/other",
        () => "yes",
        () => JSON.parse("{"),
      ]
    ) {
      const { host, subscribers } = startHost(hub.transport(), {}, { expose });
      const { ref } = startClient(hub.transport());
      assert.deepEqual([
        await codeOf(ref.ask("echo")),
        await codeOf(ref.waitFor("t")),
        subscribers(),
      ], ["FORBIDDEN", "FORBIDDEN", 0]);
      host.close();
    }
  });

  test("nothing over a network, unless it is told what", (hub) => {
    const transport = Object.assign(hub.transport(), { network: true });
    assert.throws(() => new ActorBridgeHost(makeSystem().system, transport), /Pass \{ expose/);
  });

  test("remote asks pass through its middleware", async (hub) => {
    startHost(hub.transport()).system.use((_, next) => (asktype, payload) =>
      next(asktype, payload + 1)
    );
    assert.deepEqual(await startClient(hub.transport()).ref.ask("echo", 1), [2, null]);
  });
});
