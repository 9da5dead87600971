import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { KeyIndex } from "../../../bridge/cluster/key_index.ts";
import { KeyShard } from "../../../bridge/cluster/key_shard.ts";
import { Relay } from "../../../bridge/cluster/relay.ts";
import { actorServer } from "../../../bridge/server/server.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, spyStore } from "../../support/durable.ts";

const OK = [200, "ok"];
const FAILING = [503, "store failing"];

async function healthOf(server, path = "actors/_health") {
  const response = await server.fetch(new Request(`http://localhost/${path}`));
  return [response.status, (await response.json()).status];
}

function start(more) {
  const store = spyStore();
  const { errors, options } = openToAll({ actors: { c: counterClass() }, store, ...more });
  return { server: createActorServer(options), store, errors };
}

describe("the health route", () => {
  it(
    "fails while the store refuses writes, tells onError why, once, and leaves no row",
    withClock(async (clock) => {
      const { server, store, errors } = start();
      assert.deepEqual(await healthOf(server), OK);
      store.before = () => assert.fail("The disk is full.");
      for (let round = 0; round < 3; round++) {
        await clock.tickAsync(1_000);
        assert.deepEqual(await healthOf(server), FAILING);
      }
      assert.deepEqual(errors.map(({ source }) => source), ["health"]);
      assert.match(errors[0].error.errmsg, /The disk is full/);
      store.before = undefined;
      await clock.tickAsync(1_000);
      assert.deepEqual([await healthOf(server), await store.rows("%probe")], [OK, {}]);
      await server.close();
      assert.deepEqual(await healthOf(server), [503, "closing"]);
    }),
  );

  it(
    "fails while the store hangs, and tries it once however many ask",
    withClock(async (clock) => {
      const { server, store } = start();
      let [tries, release] = [0];
      store.before = () => (tries++, new Promise((resolve) => release = resolve));
      for (let round = 0; round < 2; round++) {
        const answers = Promise.all(Array.from({ length: 20 }, () => healthOf(server)));
        await clock.tickAsync(6_000);
        assert.deepEqual(await answers, Array(20).fill(FAILING));
      }
      assert.equal(tries, 1);
      store.before = undefined;
      release();
      await clock.tickAsync(1_000);
      const before = store.commits.length;
      for (let count = 0; count < 20; count++) assert.deepEqual(await healthOf(server), OK);
      assert.equal(store.commits.length - before, 2);
      await server.close();
    }),
  );

  it("fails once another server has taken the store", async () => {
    const { server, store } = start();
    await server.ref("c", "k").ask("add");
    await store.claim();
    assert.deepEqual(await healthOf(server), FAILING);
    await server.close();
  });

  it("answers when the server is full, and leaves a raw handler its own paths", async () => {
    const page = counterClass([], { onRequest: () => Response.json({ status: "the actor's" }) });
    const authenticate = () => ({ id: "u1", type: "client" });
    await using full = start({ limits: { maxConnections: 0 } }).server;
    await using raw = start({ actors: { page }, authenticate }).server;
    assert.deepEqual(await healthOf(full), OK);
    assert.deepEqual(await healthOf(raw, "page/k/raw/_health"), [200, "the actor's"]);
  });

  it(
    "on a cluster, fails when the engine does",
    withClock(async (clock) => {
      const { options } = openToAll({ actors: { c: counterClass() } });
      const shard = new KeyShard(spyStore());
      let down = false;
      const index = new KeyIndex((_, text) => down ? assert.fail("Down") : shard.answer(text));
      await using server = actorServer(options, () => new Relay(options, assert.fail, index));
      assert.deepEqual(await healthOf(server), OK);
      down = true;
      await clock.tickAsync(1_000);
      assert.deepEqual(await healthOf(server), FAILING);
    }),
  );
});
