import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { createClient } from "rivetkit/client";
import { rivetActors } from "../../adapters/hosts/rivet/mod.ts";
import { testsAt } from "../contracts/cluster.ts";
import { data, togetherContract } from "../contracts/together.js";
import { TOGETHER_OPTIONS } from "../contracts/together_actors.js";
import { codeOf, record } from "../support/actors.ts";
import { until } from "../support/async.ts";
import { deployed, together } from "../support/cluster_actors.ts";
import { sleep } from "../support/durable.ts";
import { eventually } from "../support/eventually.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { secret, startCluster } from "./rivet/start.ts";

function contractAt(url) {
  for (const [title, body] of Object.entries(togetherContract)) {
    testsAt(() => url)(title, ({ connect }, key) => body(connect, key));
  }
}

async function onRivet() {
  const cluster = await startCluster();
  after(cluster.close);
  // Two, so that the actors of one test are in different processes.
  const [{ url }] = await Promise.all(
    [1, 2].map(() => cluster.runner("runner.ts", { ...TOGETHER_OPTIONS, withTogether: true })),
  );
  describe("the contract", { concurrency: 1 }, () => contractAt(url));

  const { endpoint, token } = cluster;
  const test = testsAt(() => url);
  const client = createClient({ endpoint, token });
  after(() => client.dispose());
  /** The engine's id for it, if there is such a Rivet actor. */
  const rivetId = (id) =>
    client.get("greenroom", [id]).resolve().catch((error) => {
      if (error.code !== "not_found") throw error;
    });
  const goes = (id) => eventually(async () => assert.equal(await rivetId(id), undefined));

  test(
    "a Rivet actor with nothing stored goes, and no other",
    async ({ connect, http }, key) => {
      const eve = connect("eve");
      await data(eve.ref("peer", `${key}-kept`).ask("bounce", { left: 0 }));
      const kept = await rivetId(`peer/${key}-kept`);
      await http("u", `peer/${key}/ask/tellAndErase`, { to: key, lines: [] });
      assert.equal(
        await codeOf(eve.ref("diary", key, { input: "ann" }).ask("write")),
        "FORBIDDEN",
      );
      assert.equal(
        await codeOf(eve.ref("vault", key).ask("note")),
        "ACTOR_NOT_FOUND",
      );
      assert.equal(await data(eve.ref("log", key).exists()), false);
      const ids = ["peer", "diary", "vault", "log"].map((type) => `${type}/${key}`);
      const [erased, ...others] = await Promise.all(ids.map(rivetId));
      assert.ok(kept && erased && others.every(Boolean));
      await Promise.all(ids.map(goes));
      // The wake index may still have its id, and takes this answer to mean that it is gone.
      await assert.rejects(
        client.getForId("greenroom", erased).action({ name: "wake", args: [] }),
        {
          code: "not_found",
        },
      );
      assert.equal(await rivetId(`peer/${key}-kept`), kept);
      await data(eve.ref("vault", key).create());
      assert.equal(await data(eve.ref("vault", key).exists()), true);
    },
  );
}

/** One runner, in this process, so that the test sees each actor call itself to rest. */
async function racedOnRivet() {
  const cluster = await startCluster();
  const { endpoint, token } = cluster;
  const client = createClient({ endpoint, token });
  const server = await rivetActors({
    ...deployed,
    actors: together,
    endpoint,
    token,
    secret,
  });
  const [{ fetch }, onRest] = [globalThis, new Map()];
  globalThis.fetch = async (request, ...rest) => {
    const [, id] = `${request.url ?? request}`.match(/gateway\/(\w+).*\/action\/rest/) ?? [];
    await onRest.get(id)?.();
    return fetch(request, ...rest);
  };
  try {
    await Promise.all(Array.from({ length: 16 }, async (_, index) => {
      const ref = server.ref("log", `${index}`);
      await data(ref.exists());
      const id = await client.get("greenroom", [`log/${index}`]).resolve();
      // From well before the call to well after it.
      const lead = Math.sign(index - 4) * (index - 4) ** 2 * 6;
      await new Promise((resolve) => onRest.set(id, () => (resolve(), sleep(Math.max(-lead, 0)))));
      await sleep(Math.max(lead, 0));
      await data(ref.ask("note", index));
      await sleep(2_000);
      assert.deepEqual(await data(ref.ask("lines")), [index]);
    }));
    const query = "namespace=default&name=greenroom&include_destroyed=true";
    const headers = { authorization: `Bearer ${token}` };
    const { actors } = await (await fetch(`${endpoint}/actors?${query}`, { headers })).json();
    assert.ok(
      actors.some(({ destroy_ts }) => destroy_ts),
      "No creation came after its Rivet actor had gone.",
    );
  } finally {
    globalThis.fetch = fetch;
    await server.close().finally(() => Promise.all([client.dispose(), cluster.close()]));
  }
}

async function startWorker() {
  const workerd = await startWorkerd("together_worker");
  after(workerd.close);
  const test = testsAt(() => workerd.url);
  const stored = async (id) => await (await fetch(`${workerd.url}/stored/${id}`)).json();

  async function hibernate(id) {
    const { birth } = await stored(id);
    await workerd.evict(id);
    return async () => assert.notEqual((await stored(id)).birth, birth);
  }

  return { workerd, test, stored, hibernate };
}

async function onCloudflare() {
  const { workerd, test, hibernate } = await startWorker();
  contractAt(workerd.url);

  test(
    "connections and their state outlast hibernation",
    async ({ connect }, key) => {
      const [ann, bob] = ["ann", "bob"].map((id) => connect(id).ref("lobby", key));
      const heard = [ann, bob].map((ref) => record(ref, "whisper"));
      await data(ann.ask("name", "Ann"));
      await data(bob.ask("name", "Bob"));
      for (const moves of [1, 2]) {
        const wasRemade = await hibernate(`lobby/${key}`);
        await data(ann.ask("move"));
        assert.deepEqual(await data(ann.ask("who")), [["ann", "Ann", moves], [
          "bob",
          "Bob",
          0,
        ]]);
        await wasRemade();
      }
      await hibernate(`lobby/${key}`);
      await data(ann.ask("whisper", ["bob", "psst"]));
      await eventually(
        () => assert.deepEqual(heard, [["to all"], ["psst", "to all"]]),
        10_000,
      );
      await hibernate(`lobby/${key}`);
      bob.close();
      await until(async () => (await data(ann.ask("who"))).length === 1);
      assert.deepEqual(await data(ann.ask("who")), [["ann", "Ann", 2]]);
    },
  );

  test(
    "hibernation runs no hook, and a later one gets the state",
    async ({ connect }, key) => {
      const [ann, bob] = ["ann", "bob"].map((id) => connect(id).ref("greeter", key));
      const [welcomes, left] = [record(ann, "welcome"), record(ann, "left")];
      const bobs = record(bob, "welcome");
      await until(() => welcomes.length && bobs.length);
      const wasRemade = await hibernate(`greeter/${key}`);
      bob.close();
      await until(() => left.at(-1).length);
      assert.deepEqual([welcomes, bobs, left.at(-1)], [["ann"], ["bob"], [
        "seat of bob",
      ]]);
      await wasRemade();
    },
  );

  test(
    "the actor's own rule holds through hibernation",
    async ({ connect }, key) => {
      const [ann, bob, eve] = ["ann", "bob", "eve"].map((id) => connect(id).ref("board", key));
      await data(ann.create({ log: key }));
      await data(ann.ask("invite", "bob"));
      const [secrets, said, eves] = [
        record(bob, "secret"),
        record(bob, "said"),
        record(eve, "said"),
      ];
      const ended = codeOf(bob.waitFor("secret", () => false));
      await until(() => secrets.length);
      assert.equal(await codeOf(eve.waitFor("secret")), "FORBIDDEN");
      // Each ask is the first thing that a new object does.
      async function afterHibernation(...ask) {
        const wasRemade = await hibernate(`board/${key}`);
        const answer = await data(ann.ask(...ask));
        await wasRemade();
        return answer;
      }
      await afterHibernation("write", "shared");
      await afterHibernation("whisper", "psst");
      await afterHibernation("remove", ["bob", "private"]);
      assert.equal(await ended, "FORBIDDEN");
      await afterHibernation("write", "more");
      assert.deepEqual(await afterHibernation("present"), []);
      assert.equal(await codeOf(bob.ask("read")), "FORBIDDEN");
      assert.deepEqual([secrets, said], [["", "shared"], ["shared", "psst"]]);
      await afterHibernation("invite", "bob");
      await afterHibernation("write", "back");
      await until(() => said.length > 2 && secrets.length > 3);
      assert.equal(await codeOf(eve.ask("read")), "FORBIDDEN");
      assert.deepEqual([secrets, said, eves], [
        ["", "shared", "more", "back"],
        ["shared", "psst", "back"],
        [],
      ]);
    },
  );
}

async function objectStorage() {
  const { workerd, test, stored, hibernate } = await startWorker();
  async function assertEmpty(id) {
    const { birth: _, ringing: __, ...all } = await stored(id);
    assert.deepEqual(all, { tables: [], rows: [], values: [], alarm: null });
  }

  test(
    "is not written by requests that create nothing",
    async ({ connect, http }, key) => {
      const eve = connect("eve");
      const [diary, vault] = [
        eve.ref("diary", key, { input: "ann" }),
        eve.ref("vault", key),
      ];
      const refused = [diary, vault].flatMap((ref) => [
        ref.ask("write"),
        ref.send("write"),
        ref.waitFor("text"),
      ]);
      assert.deepEqual(await Promise.all(refused.map(codeOf)), [
        ...Array(3).fill("FORBIDDEN"),
        ...Array(3).fill("ACTOR_NOT_FOUND"),
      ]);
      const once = { "idempotency-key": "one" };
      assert.equal(
        (await http("eve", `diary/${key}/ask/write`, "x", once))[0],
        403,
      );
      assert.equal(
        await codeOf(eve.ref("board", key).create({ log: "refused" })),
        "FORBIDDEN",
      );
      assert.equal(await data(eve.ref("log", key).exists()), false);
      for (const type of ["diary", "vault", "board", "log"]) {
        await assertEmpty(
          `${type}/${key}`,
        );
      }
    },
  );

  /** With no idempotency key, it leaves no reply to be remembered. */
  const erase = (http, key) => http("u", `peer/${key}/ask/tellAndErase`, { to: key, lines: [1] });

  test(
    "is deleted after an erasure, and can be filled again",
    async ({ connect, http }, key) => {
      const [id, peer] = [`peer/${key}`, connect("u").ref("peer", key)];
      await erase(http, key);
      assert.notDeepEqual((await stored(id)).tables, []);
      await eventually(() => assertEmpty(id), 30_000);
      await data(peer.ask("plan"));
      assert.notEqual((await stored(id)).alarm, null);
      await hibernate(id);
      assert.equal((await data(peer.ask("planned"))).length, 3);
      assert.deepEqual(await data(connect("u").ref("log", key).ask("lines")), [
        1,
      ]);
    },
  );

  test(
    "is deleted once an erased actor's replies are forgotten",
    async ({ connect }, key) => {
      const log = connect("u").ref("log", key);
      await data(log.ask("note", 1));
      await data(log.destroy());
      await stored(`log/${key}?age`);
      await workerd.evict(`log/${key}`);
      await eventually(() => assertEmpty(`log/${key}`), 30_000);
    },
  );

  test(
    "keeps an actor that is made just as it is deleted",
    async ({ http }, key) => {
      const keys = Array.from(
        { length: 12 },
        (_, turns) => [`${key}-${turns}`, turns],
      );
      await Promise.all(keys.map(async ([key, turns]) => {
        await erase(http, key);
        // This answers when the alarm rings, which the object then holds back until the ask arrives.
        await stored(`peer/${key}?race=${turns}`);
        assert.equal((await http("u", `peer/${key}/ask/plan`, 0))[0], 200);
        assert.notEqual((await stored(`peer/${key}`)).alarm, null);
        assert.equal(
          (await http("u", `peer/${key}/ask/planned`, 0))[1].data.length,
          3,
        );
        assert.ok(
          (await stored(`peer/${key}`)).rows.some(({ key }) => key === "meta"),
        );
      }));
    },
  );

  for (const own of ["table", "value"]) {
    test(`keeps a ${own} that a subclass has stored`, async ({ http }, key) => {
      await stored(`peer/${key}?${own}`);
      await erase(http, key);
      await eventually(async () => {
        const { alarm, ringing } = await stored(`peer/${key}`);
        assert.deepEqual([alarm, ringing], [null, false]);
      }, 30_000);
      const { tables, values } = await stored(`peer/${key}`);
      assert.ok(own === "table" ? tables.includes("own") : values.length);
    });
  }
}

// They mostly wait, so they do that together.
describe("actors together", { concurrency: true }, () => {
  describe("on Cloudflare", { concurrency: 1 }, onCloudflare);
  describe("a Durable Object's storage", { concurrency: true }, objectStorage);
  describe("on Rivet", { concurrency: true }, onRivet);
  it(
    "on Rivet, an actor that is made just as its Rivet actor goes is kept",
    racedOnRivet,
  );
});
