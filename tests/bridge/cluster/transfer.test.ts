// Export and import on a cluster in memory. tests/engines/move.test.ts has the real ones.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { hostBehind } from "../../../core/durable/in_process.ts";
import { durableId } from "../../../core/durable/key.ts";
import { exportActors, importActors } from "../../../core/transfer/mod.ts";
import { REMAINS } from "../../../core/transfer/requests.ts";
import { settled } from "../../support/async.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { memoryCluster, memoryKeyIndex } from "../../support/cluster.ts";
import { counterClass, sleep } from "../../support/durable.ts";
import { data, exported, linesIn } from "../../support/transfer.ts";

const asks = { bequeath: (c, to) => (c.ref("c", to).tell("add", 5), c.erase()) };
const actors = { c: counterClass([], { asks }) };
const idsIn = (file) => linesIn(file).flatMap(({ actor }) => actor ?? []);
const streamOf = (text) =>
  new ReadableStream({
    start: (controller) => (controller.enqueue(new TextEncoder().encode(text)), controller.close()),
  });

/** Runs the test while the clock goes from timer to timer. `start(carry)` makes a cluster. */
const onClusters = (test) =>
  withClock(async (clock) => {
    let over = false;
    function start(carry) {
      const cluster = memoryCluster(openToAll({ actors }).options, memoryKeyIndex(carry));
      const ask = (key, ...args) => cluster.server.ref("c", key).ask(...args);
      return Object.assign(cluster, { ask });
    }
    const running = test(start).finally(() => over = true);
    running.catch(() => {});
    for (const deadline = Date.now() + 3_600_000; (await settled(), !over); clock.next()) {
      assert.ok(Date.now() < deadline && clock.countTimers(), "it ends");
    }
    await running;
  });

describe("the export of a cluster", () => {
  it(
    "does not silently leave out the actors of a type that is no longer deployed",
    onClusters(async () => {
      const [index, gone] = [memoryKeyIndex(), ["c-old", "c/d", "c0"]];
      const { server } = memoryCluster(openToAll({ actors }).options, index);
      await data(server.ref("c", "a").ask("add"));
      for (const type of gone) {
        for (let key = 0; key < 40; key++) {
          await data(index.note({ actor: durableId(type, `${key}`), exists: true, version: 1 }));
        }
      }
      await assert.rejects(exported(server), /not deployed: c-old, c\/d, c0\. /);
      assert.deepEqual(idsIn(await exported(server, { types: ["c"] })), ["c/a"]);
    }),
  );

  it(
    "has what remains of an erased actor, which the index lists until it is gone",
    onClusters(async (start) => {
      const [from, to] = [start(), start()];
      from.placeOf("c/heir").store.before = () => Promise.reject(new Error("Down"));
      await data(from.ask("old", "bequeath", "heir"));
      await sleep(100);
      assert.deepEqual(await from.server.ref("c", "old").exists(), [false, null]);
      const file = await exported(from.server, { move: true });
      assert.deepEqual(idsIn(file), ["c/old"]);
      await data(importActors(to.server, streamOf(file)));
      const remains = () => data(hostBehind(to.server).keys({ type: REMAINS, limit: 9 }));
      assert.deepEqual(await remains(), ["c/old"]);
      await sleep(1_500_000);
      assert.deepEqual([await data(to.ask("heir", "get")), await remains()], [5, []]);
    }),
  );

  it(
    "refuses asks meanwhile, and lets the actors go on when it is cancelled or abandoned",
    onClusters(async (start) => {
      const { server, ask } = start();
      await data(ask("a", "set", { note: "n".repeat(100_000) }));
      await data(ask("a", "schedule", ["after", 1_000, "add"]));
      for (const end of [(reader) => reader.cancel(), () => sleep(130_000)]) {
        const reader = exportActors(server).getReader();
        await reader.read();
        assert.match((await ask("a", "add"))[1].errmsg, /is being exported/);
        await assert.rejects(exported(server), /Another export or import holds it/);
        await end(reader);
        await sleep(2_000);
        assert.equal(await data(ask("a", "get")), 1);
        if (!end.length) await assert.rejects(reader.read().then(() => reader.read()), /has run/);
      }
    }),
  );

  it(
    "goes on with a large actor whose host is killed",
    onClusters(async (start) => {
      const [from, to, note] = [start(), start(), "🌿".repeat(700_000)];
      await data(from.ask("a", "set", { note }));
      await sleep(100);
      let file = "";
      for await (const chunk of exportActors(from.server)) {
        file += new TextDecoder().decode(chunk);
        from.placeOf("c/a").kill();
      }
      await data(importActors(to.server, streamOf(file)));
      assert.ok(await data(to.server.ref("c", "a").waitFor("note")) === note);
    }),
  );

  it(
    "fails if the index hears too late of an actor, and a move also if one is created",
    onClusters(async (start) => {
      let delayMs = 3_000;
      const { server, ask } = start((deliver, request) =>
        sleep(/"note"/.test(request) ? delayMs : 0).then(deliver)
      );
      await data(ask("late", "add"));
      await assert.rejects(exported(server), /"c\/late" .*the key index had not heard of it/);
      delayMs = 0;
      sleep(3_000).then(() => ask("new", "add"));
      assert.deepEqual(idsIn(await exported(server)), ["c/late"]);
      sleep(3_000).then(() => ask("newer", "add"));
      await assert.rejects(exported(server, { move: true }), /"c\/newer" has been created/);
      assert.equal(await data(ask("late", "get")), 1);
    }),
  );

  it(
    "waits for a step that takes longer than a relay does",
    onClusters(async (start) => {
      const [from, to] = [start(), start()];
      await data(from.ask("a", "add", 3));
      await sleep(100);
      const file = await exported(from.server);
      to.placeOf("c/a").store.before = () => sleep(45_000);
      assert.deepEqual(await importActors(to.server, streamOf(file)), [
        { imported: 1, skipped: 0 },
        null,
      ]);
      assert.equal(await data(to.ask("a", "get")), 3);
    }),
  );
});
