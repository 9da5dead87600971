import assert from "node:assert/strict";
import { after, describe } from "node:test";
import { localFirst } from "../../bridge/local_first/mod.ts";
import { observe } from "../../core/live/mod.ts";
import { testsAt } from "../contracts/cluster.ts";
import { liveCallersContract, liveContract } from "../contracts/live.js";
import { until } from "../support/async.ts";
import { followEvents } from "../support/events.ts";
import { LIVE_ACTORS, results } from "../support/live.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { startCluster } from "./rivet/start.ts";

/** Each of `outages` takes the actor's host, or its memory, away. */
function testsOn(url, outages) {
  const test = testsAt(() => url);
  for (const [title, body] of Object.entries(liveContract(observe))) {
    test(title, ({ connect }, key) => body(connect("ann").ref("room", key)));
  }
  for (const [title, body] of Object.entries(liveCallersContract(observe))) {
    test(title, ({ connect }, key) => body(connect, key));
  }

  test(
    "it can be read in a snapshot, and followed as server-sent events",
    async ({ http }, key) => {
      const query = "live=latest&payload=1";
      const { events, stop } = await followEvents(`${url}/room/${key}/events?${query}`, "ann");
      await until(() => events.length);
      await http("bob", `room/${key}/ask/say`, "a");
      await until(() => events.length === 2);
      stop();
      assert.deepEqual(events[1], ["result", { live: "latest", payload: 1, data: ["a"] }]);
      const [, { actors }] = await http("bob", `room/${key}/snapshot?${query}`);
      assert.deepEqual(Object.values(actors[`room/${key}`]), [{ data: ["a"] }]);
    },
  );

  for (const [name, outage] of Object.entries(outages)) {
    test(`a local-first client shows each ask once through ${name}`, async ({ connect }, key) => {
      // An object is evicted only once its actor sleeps. The club has a rule of its own.
      const type = name === "hibernation" ? "drowsy" : "club";
      const local = localFirst({ actors: LIVE_ACTORS, predict: { [type]: ["step"] } });
      const ref = connect("ann", { local, maxDelayMs: 200 }).ref(type, key);
      await ref.create();
      const seen = [];
      ref.subscribe("b", () => {});
      ref.subscribe("a", (_, a) => void seen.push([a, ref.peek("b")]));
      await until(() => seen.length);
      const steps = (count) => Array.from({ length: count }, () => ref.ask("step"));
      await Promise.all(steps(2));
      const replies = steps(20);
      assert.equal(ref.peek("a"), 22);
      await replies[0];
      await outage(`${type}/${key}`);
      replies.push(...steps(3));
      const numbers = (length, from) => Array.from({ length }, (_, n) => n + from);
      assert.deepEqual(await Promise.all(replies), numbers(23, 3).map((n) => [n, null]));
      assert.deepEqual(await ref.ask("plain"), [25, null]);
      assert.deepEqual(seen, numbers(26, 0).map((n) => [n, n]));
    });

    test(`it goes on after ${name}`, async ({ connect }, key) => {
      const ref = connect("ann", { timeoutMs: 90_000, maxDelayMs: 200 }).ref("drowsy", key);
      const seen = results(ref, "latest", 2);
      await until(() => seen.length);
      await ref.ask("say", "a");
      await outage(`drowsy/${key}`);
      await ref.ask("say", "b");
      assert.deepEqual(seen, [[], ["a"], ["b", "a"]]);
    });
  }
}

// They mostly wait, so they do that together.
describe("live asks", { concurrency: true }, () => {
  describe("on Cloudflare", { concurrency: 1 }, async () => {
    const workerd = await startWorkerd("live_worker");
    after(workerd.close);
    testsOn(workerd.url, { hibernation: workerd.evict, "a kill": () => workerd.restart() });
  });

  describe("on Rivet", { concurrency: 1 }, async () => {
    const cluster = await startCluster();
    after(cluster.close);
    const runner = await cluster.runner("runner.ts", { withLive: true });
    testsOn(runner.url, { "a kill": () => runner.restart() });
  });
});
