import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { after, describe, it } from "node:test";
import { actor, setup } from "rivetkit";
import { createClient } from "rivetkit/client";
import { db } from "rivetkit/db";
import { rivetActors } from "../../adapters/hosts/rivet/mod.ts";
import { defineActor } from "../../mod.ts";
import { listContract, listedActors } from "../contracts/list.js";
import { clientsOf } from "../support/clients.ts";
import { deployed } from "../support/cluster_actors.ts";
import { eventually } from "../support/eventually.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { secret, startCluster } from "./rivet/start.ts";

const EARLIER = { id: 'order/["acme","u1"]', key: ["acme", "u1"] };
const page = (keys) => [{ keys, cursor: undefined }, null];

async function onCloudflare() {
  const workerd = await startWorkerd("list_worker");
  after(workerd.close);
  const own = async (step, ...args) =>
    await (await fetch(`${workerd.url}/own/${step}`, {
      method: "POST",
      body: JSON.stringify(args),
    }))
      .json();
  const shows = (type, keys) =>
    eventually(async () => assert.deepEqual(await own("list", type), [{ keys }, null]));

  for (const title of Object.keys(listContract)) {
    it(title, async () => assert.equal(await own("contract", title), "passed"));
  }

  it("an actor of the first release is listed once something has looked at it", async () => {
    await own("fixture", EARLIER.id);
    await shows("order", []);
    assert.deepEqual(await own("ref", "order", "absent", "exists"), [false, null]);
    assert.deepEqual(await own("ref", "order", EARLIER.key, "exists"), [true, null]);
    await shows("order", [EARLIER.key]);
  });

  it("a client's request does not reach a shard", async () => {
    const { http } = clientsOf(workerd.url);
    const query = { query: { type: "paged", limit: 9 } };
    for (const path of ["keys", "keys 0/ask/answer", "keys/0/ask/answer"]) {
      assert.equal((await http("u1", path, query))[0], 404);
    }
  });

  it("what happens during an outage of the index reaches it after a kill", async () => {
    const run = async (key, ...call) =>
      assert.equal((await own("ref", "killed", key, ...call))[1], null);
    for (const key of ["again", "erased"]) await run(key, "ask", "note");
    await shows("killed", ["again", "erased"]);
    await own("outage");
    for (const key of ["again", "erased"]) await run(key, "destroy");
    for (const key of ["again", "new"]) await run(key, "ask", "note");
    assert.equal((await own("list", "killed"))[1].errcode, "STORAGE_ERROR");
    await workerd.restart();
    await shows("killed", ["again", "new"]);
  });
}

async function onRivet() {
  const cluster = await startCluster();
  const { endpoint, token } = cluster;
  const client = createClient({ endpoint, token });

  // As the first release left it: the rows, and no index of any kind.
  const sql = readFileSync(new URL("../fixtures/sqlite_format_1.sql", import.meta.url), "utf8");
  const listed = actor({ db: db(), actions: { fill: async (c) => void await c.db.execute(sql) } });
  const registry = setup({ use: { listed }, endpoint, token, noWelcome: true });
  await registry.startAndWait();
  await client.listed.getOrCreate([createHash("sha256").update(EARLIER.id).digest("hex")]).fill();
  await registry.shutdown();

  const order = defineActor({ version: 3, asks: { note() {} } });
  const actors = { ...listedActors(defineActor), order };
  const server = await rivetActors({
    ...deployed,
    actors,
    endpoint,
    token,
    secret,
    name: "listed",
  });
  after(cluster.close);

  for (const [title, test] of Object.entries(listContract)) {
    it(title, () => test(server, eventually, 30));
  }

  it("an actor of the first release is listed unasked", () =>
    eventually(async () => assert.deepEqual(await server.list("order"), page([EARLIER.key]))));

  it("whoever reaches the engine without the secret does not reach a shard", () =>
    assert.rejects(
      client.getOrCreate("listed.keys", ["0"]).action({ name: "answer", args: ["{}"] }),
      { code: "wrong_secret" },
    ));
}

async function afterKillOnRivet() {
  const cluster = await startCluster();
  try {
    const { endpoint, token } = cluster;
    const runner = await cluster.runner("runner.ts", { withoutKeyIndex: true });
    const site = clientsOf(runner.url);
    const ref = (key) => site.connect("u1").ref("counter", key);
    await Promise.all(["a", "b", "c"].map((key) => ref(key).ask("add")));
    await Promise.all(["b", "c"].map((key) => ref(key).destroy()));
    assert.deepEqual(await ref("c").ask("add"), [1, null]);
    assert.equal((await site.http("u1", "probe/k/ask/notesLost", 0))[1].data > 0, true);
    await Promise.all([runner.close(), site.close()]);
    const server = await rivetActors({ ...deployed, endpoint, token, secret });
    await eventually(async () => assert.deepEqual(await server.list("counter"), page(["a", "c"])));
  } finally {
    await cluster.close();
  }
}

// They mostly wait, so they do that together.
describe("list", { concurrency: true }, () => {
  it("on Rivet, notes that a killed process could not send are sent by the next", afterKillOnRivet);
  describe("on Cloudflare", { concurrency: 1 }, onCloudflare);
  describe("on Rivet", { concurrency: 1 }, onRivet);
});
