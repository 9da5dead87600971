import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, describe, it } from "node:test";
import { actor, setup } from "rivetkit";
import { createClient } from "rivetkit/client";
import { db } from "rivetkit/db";
import { serve } from "../../adapters/hosts/node.ts";
import { rivetActors } from "../../adapters/hosts/rivet/mod.ts";
import { rivetStore } from "../../adapters/hosts/rivet/store.ts";
import * as durable from "../../core/durable/mod.ts";
import * as main from "../../mod.ts";
import { accessContract } from "../contracts/access.ts";
import { clusterContract } from "../contracts/cluster.ts";
import { collectionContract } from "../contracts/collection.js";
import { checkFixture } from "../contracts/durable_fixture.js";
import { storeContract } from "../contracts/store.js";
import { until } from "../support/async.ts";
import { clientsOf, openToAll } from "../support/clients.ts";
import { library } from "../support/collections.ts";
import { deployed } from "../support/cluster_actors.ts";
import { secret, startCluster } from "./rivet/start.ts";

// The engine refuses writes once a thousand wait for cold storage. With its usual wait of seconds, a
// busy machine may never get that far.
const cluster = await startCluster({ STORAGE__WRITE_TO_COLD_AFTER_MS: "400000" });
const { endpoint, token } = cluster;
const client = createClient({ endpoint, token });
const runner = await cluster.runner();
let sites = 0;
after(cluster.close);

/** The keys of the Rivet actors that there are under a name. */
async function keysOf(name) {
  const list = () =>
    fetch(`${endpoint}/actors?namespace=default&name=${name}`, {
      headers: { authorization: `Bearer ${token}` },
    });
  return (await until(async () => (await (await list()).json()).actors)).map(({ key }) => key);
}

accessContract("Rivet", async (more) => {
  const name = `site${++sites}`;
  const { errors, options } = openToAll(more);
  const served = await serve(await rivetActors({ ...options, endpoint, token, secret, name }));
  const site = clientsOf(served.url, served.close);
  // An actor that was so much as made counts as a commit.
  const store = { commits: [] };
  const http = (...args) =>
    site.http(...args).finally(async () => store.commits.push(...await keysOf(name)));
  return { ...site, http, errors, store };
});

clusterContract("Rivet", () => runner.url);

describe("the store on Rivet", async () => {
  const open = (database) => rivetStore(database, () => false);
  const tests = {
    ...Object.fromEntries(
      Object.entries({ ...storeContract, ...collectionContract }).map((
        [title, test],
      ) => [title, (database) => test(() => open(database), library)]),
    ),
    async "refused writes are waited out, whether or not they had landed"(database) {
      let calls = 0;
      const refusing = (method) => async (...args) => {
        const turn = calls++ % 5;
        const result = turn && await database[method](...args);
        if (turn < 4) throw new Error("An internal error occurred");
        return result;
      };
      const store = rivetStore({
        execute: refusing("execute"),
        transaction: refusing("transaction"),
      }, () => false);
      const host = durable.durableActors({ actors: deployed.actors, store });
      for (const count of [1, 2, 3]) {
        assert.deepEqual(await host.ref("counter", "k").ask("add"), [count, null]);
      }
      await host.close();
      assert.equal((await open(database).read("counter/k")).rows.get('topic:"count"'), "3");
    },
    async "the engine's own refusals are waited out"(database) {
      let refusals = 0;
      const counting = (method) => (...args) =>
        database[method](...args).catch((error) => (refusals++, Promise.reject(error)));
      const store = open({ execute: counting("execute"), transaction: counting("transaction") });
      const errors = [];
      const onError = (error) => errors.push(error);
      const host = durable.durableActors({ actors: deployed.actors, store, onError });
      let count = 0;
      while (!refusals && count < 5_000) {
        assert.deepEqual(await host.ref("counter", "k").ask("add"), [++count, null]);
      }
      await host.close();
      const { rows } = await open(database).read("counter/k");
      assert.deepEqual([refusals > 0, rows.get('topic:"count"'), errors], [true, `${count}`, []]);
    },
    async "the fixture of format 1 opens whole"(database) {
      await database.execute(
        readFileSync(new URL("../fixtures/sqlite_format_1.sql", import.meta.url), "utf8"),
      );
      await checkFixture({ ...main, ...durable }, open(database));
    },
  };
  const lender = actor({
    db: db(),
    actions: {
      test: (c, title) => tests[title](c.db).then(() => "passed", (error) => error.stack),
    },
  });
  const registry = setup({ use: { lender }, endpoint, token, noWelcome: true });
  await registry.startAndWait();
  after(() => registry.shutdown());
  for (const [index, title] of Object.keys(tests).entries()) {
    it(
      title,
      async () => assert.equal(await client.lender.getOrCreate([`${index}`]).test(title), "passed"),
    );
  }
});

describe("rivetActors", () => {
  it("whoever reaches the engine without the secret does not reach an actor", async () => {
    for (const params of [undefined, secret, "0".repeat(64)]) {
      const socket = await client.getOrCreate("greenroom", ["counter/guarded"], { params })
        .webSocket();
      const first = await new Promise((resolve) => socket.onmessage = socket.onclose = resolve);
      assert.equal(first.type, "close");
    }
  });

  it("nor does it reach the wake index", async () => {
    await assert.rejects(
      client.getOrCreate("greenroom.wakes", ["0"]).action({ name: "note", args: [[]] }),
      { code: "wrong_secret" },
    );
  });

  it("a process with another secret is told so", async () => {
    const { errors, options } = openToAll({ actors: deployed.actors });
    assert.equal((await clientsOf(runner.url).http("u1", "counter/theirs/ask/get", 0))[0], 200);
    await using server = await rivetActors({
      ...options,
      endpoint,
      token,
      secret: `${secret}!`,
      pendingTimeoutMs: 1,
    });
    server.ref("counter", "theirs").ask("get");
    await until(() => errors.some(({ error }) => /another secret/.test(error.message)));
  });

  it("its own refs need no caller, and actors keep the keys of format 1", async () => {
    await using server = await rivetActors({ ...deployed, endpoint, token, secret, name: "keys" });
    const expected = JSON.parse(
      readFileSync(new URL("../fixtures/rivet_keys_format_1.json", import.meta.url), "utf8"),
    );
    for (const [key] of expected) {
      assert.deepEqual(await server.ref("counter", key).ask("who"), [undefined, null]);
    }
    assert.deepEqual(
      (await keysOf("keys")).sort(),
      expected.map(([, key]) => key.replace("/", "\\/")).sort(),
    );
  });

  it("options that make no sense are named, and the secret is not", async () => {
    const options = { ...deployed, endpoint, token, secret };
    await assert.rejects(
      rivetActors({ ...options, secret: "s3cret" }),
      (error) => /secret must be/.test(error) && !/s3cret/.test(error),
    );
    await assert.rejects(
      rivetActors({ ...options, authorize: undefined }),
      /authorize must be a function/,
    );
    await assert.rejects(rivetActors({ ...options, name: "a b" }), /name must be/);
    await assert.rejects(
      rivetActors({ ...options, token: "wrong" }),
      /Rivet engine.*answered 40[13]/,
    );
    await assert.rejects(
      rivetActors({ ...options, namespace: "absent" }),
      /namespace does not exist/,
    );
    await assert.rejects(rivetActors({ ...options, endpoint: undefined }), /RIVET_ENDPOINT/);
  });
});
