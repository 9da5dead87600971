// What workerd does only after minutes. bridge/cluster/cluster.test.ts tests the same logic quickly.
import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { clientsOf } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { startWorkerd } from "./cloudflare/start.ts";

/** An object that handles no event is evicted after 70 to 140 seconds. */
const WORK_MS = 170_000;

const workerd = await startWorkerd("worker");
const { http } = clientsOf(workerd.url);
const count = async (what, id) => await (await fetch(`${workerd.url}/${what}/${id}`)).json();
after(workerd.close);

describe("a Durable Object", { concurrency: true }, () => {
  const starts = {
    "a schedule's handler": ["ask/schedule", ["after", 15_000, "slowly", WORK_MS]],
    "what a schedule's handler gives to waitUntil": [
      "ask/schedule",
      ["after", 15_000, "linger", WORK_MS],
    ],
    "a message's handler": ["send/slowly", WORK_MS],
    "what an ask gives to waitUntil": ["ask/linger", WORK_MS],
  };
  for (const [key, [title, [path, body]]] of Object.entries(starts).entries()) {
    it(`stays in memory for ${title}, with no client`, async (t) => {
      const id = `counter/${key}`;
      assert.ok((await http("u1", `${id}/${path}`, body))[0] < 300);
      await sleep(WORK_MS + 25_000);
      const [births, alarms] = [await count("births", id), await count("alarms", id)];
      t.diagnostic(`${births} births, ${alarms} alarms`);
      assert.deepEqual([births, (await http("u1", `${id}/ask/get`, 0))[1]], [
        path === "ask/schedule" ? 2 : 1,
        { data: 1 },
      ]);
      assert.ok(alarms <= 6, `${alarms} alarms`);
    });
  }

  it("whose actor cannot start backs off, hibernates, and runs its work once it can", async (t) => {
    const [id, now] = ["brittle/k", Date.now()];
    const broken = JSON.stringify([now + 5_000, now + 120_000]);
    assert.equal((await http("u1", `${id}/ask/plan?input=${broken}`, 10_000))[0], 200);
    // It is tried after 10, 15, 25, 45, 85 and 165 seconds.
    await sleep(190_000);
    const [births, alarms] = [await count("births", id), await count("alarms", id)];
    t.diagnostic(`${births} births, ${alarms} alarms`);
    const ranAfter = (await http("u1", `${id}/ask/ranAt`, 0))[1].data - now;
    assert.ok(ranAfter >= 165_000 && ranAfter < 190_000, `It ran after ${ranAfter} ms.`);
    assert.ok(births >= 4 && alarms <= 7, `${births} births, ${alarms} alarms`);
  });
});
