import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { codeOf, record } from "../../support/actors.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { connectTo, counterClass, serveOn, sleep, spyStore } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";
import { framesIn, onNetwork } from "../../support/network.ts";

const Counter = counterClass([], { asks: { wait: (_, ms) => sleep(ms) } });
const actors = { c: Counter };
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const counting = (count) => times(count, (index) => [index + 1, null]);
const VOLATILE = { volatile: true };

describe("a client keeps to its server's limits", () => {
  it(
    "with the asks of an outage, which run once each and in order",
    onNetwork({ actors }, async (network, clock) => {
      const remote = network.connect();
      await network.run(remote.ref("c", "chat").ask("get"));
      await network.stop();
      await clock.tickAsync(100);
      const moves = times(6_000, () => remote.ref("c", "board").ask("add"));
      const said = remote.ref("c", "chat").ask("add");
      network.start();
      assert.deepEqual(await network.run(said), [1, null]);
      assert.deepEqual(await network.run(Promise.all(moves)), counting(6_000));
    }),
  );

  const limits = { maxAsksInFlight: 5, maxPerSecond: 20 };
  const test = (title, body) =>
    it(
      title,
      onNetwork({ actors, limits }, (network, clock) => body(network, clock, network.connect())),
    );

  test(
    "at close to the rate that it is told",
    async (network, clock, remote) => {
      const began = clock.now;
      const replies = times(220, () => remote.ref("c", "k").ask("add"));
      assert.deepEqual(await network.run(Promise.all(replies)), counting(220));
      assert.ok(clock.now - began < 11_000, `${clock.now - began} ms`);
    },
  );

  test(
    "with resends, through cut after cut",
    async (network, clock, remote) => {
      const replies = times(150, () => remote.ref("c", "k").ask("add"));
      for (const ms of [75, 1_210, 1_333, 1_071]) {
        await clock.tickAsync(ms);
        network.cut();
      }
      assert.deepEqual(await network.run(Promise.all(replies)), counting(150));
      assert.ok(framesIn(network.up, "ask").some((frame) => frame[5].age));
    },
  );

  test(
    "with subscriptions, though the network delivers seconds of them at once",
    async (network, clock, remote) => {
      await network.run(remote.ref("c", "k").ask("get"));
      network.stalledUntil = clock.now + 4_000;
      const seen = times(
        100,
        (key) => record(remote.ref("c", `${key}`), "count"),
      );
      await clock.tickAsync(12_000);
      network.cut();
      await clock.tickAsync(8_000);
      for (let key = 0; key < 100; key++) {
        await network.server.ref("c", `${key}`).ask("add");
      }
      await clock.tickAsync(100);
      assert.deepEqual([seen, remote.errors], [times(100, () => [0, 1]), []]);
    },
  );

  test(
    "counting an aborted ask until its handler has ended",
    async (network, clock, remote) => {
      const given = times(
        5,
        (key) => remote.ref("c", `${key}`).ask("wait", 2_000, { timeoutMs: 200 }),
      );
      await clock.tickAsync(300);
      assert.deepEqual(
        await Promise.all(given.map(codeOf)),
        times(5, () => "TIMEOUT"),
      );
      assert.deepEqual(await network.run(remote.ref("c", "k").ask("add")), [
        1,
        null,
      ]);
    },
  );

  test(
    "and loses no place to an ask that was too large to send",
    async (network, _, remote) => {
      const ref = remote.ref("c", "k");
      const large = times(6, () => codeOf(ref.ask("get", "x".repeat(2 ** 20))));
      assert.deepEqual(
        await network.run(Promise.all(large)),
        times(6, () => "TOO_LARGE"),
      );
      assert.deepEqual(await network.run(ref.ask("add")), [1, null]);
    },
  );

  test(
    "by turning a volatile ask down, and not holding it back",
    async (network, _, remote) => {
      const ref = remote.ref("c", "k");
      await network.run(ref.ask("get"));
      const codes = times(6, () => codeOf(ref.ask("add", 1, VOLATILE)));
      assert.deepEqual(await network.run(Promise.all(codes)), [
        ...times(5, () => undefined),
        "MAILBOX_FULL",
      ]);
      assert.deepEqual(await network.run(ref.ask("get")), [5, null]);
    },
  );
});

describe("a volatile ask", () => {
  it(
    "to a server is not queued, recorded or sent again",
    onNetwork({ actors }, async (network, clock) => {
      const ref = network.connect().ref("c", "k", { input: 10 });
      assert.equal(await codeOf(ref.ask("add", 1, VOLATILE)), "DISCONNECTED");
      await clock.tickAsync(100);
      assert.deepEqual(await network.run(ref.ask("add", 1, VOLATILE)), [
        11,
        null,
      ]);
      const cut = ref.ask("wait", 1_000, VOLATILE);
      await clock.tickAsync(100);
      network.cut();
      assert.equal(await codeOf(cut), "DISCONNECTED");
      await clock.tickAsync(5_000);
      const records = () => network.store.commits.flat().filter((key) => key.startsWith("caller"));
      assert.deepEqual([framesIn(network.up, "ask").length, records()], [
        2,
        [],
      ]);
      await network.run(ref.ask("add"));
      assert.notDeepEqual(records(), []);
    }),
  );

  it(
    "among tabs is not sent to the next host",
    withClock(async (clock) => {
      const [hub, store] = [new Hub(), spyStore()];
      const first = await serveOn(hub.transport(), Counter, store);
      const client = connectTo(hub.transport());
      await client.ref().ask("get");
      const cut = client.ref().ask("wait", 1_000, VOLATILE);
      await clock.tickAsync(10);
      first.kill();
      const second = await serveOn(hub.transport(), Counter, store);
      await clock.tickAsync(2_000);
      assert.deepEqual([await codeOf(cut), hub.frames("ask").length], [
        "DISCONNECTED",
        2,
      ]);
      client.close();
      await second.kill();
    }),
  );

  it(
    "over a plain bridge does not wait for a host",
    withClock(async (clock) => {
      const hub = new Hub();
      const { client, ref } = startClient(hub.transport());
      assert.equal(await codeOf(ref.ask("echo", 1, VOLATILE)), "DISCONNECTED");
      const { host } = startHost(hub.transport());
      await clock.tickAsync(1);
      assert.deepEqual([
        await ref.ask("echo", 2, VOLATILE),
        hub.frames("ask").length,
      ], [[2, null], 1]);
      client.close();
      host.close();
    }),
  );
});
