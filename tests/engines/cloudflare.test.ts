import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { createDurableObject, createRouter } from "../../adapters/hosts/cloudflare/mod.ts";
import { compilers } from "../../scripts/project.mjs";
import { assertSurvives, clusterContract, testsAt } from "../contracts/cluster.ts";
import { codeOf, record } from "../support/actors.ts";
import { until } from "../support/async.ts";
import { deployed } from "../support/cluster_actors.ts";

import { compile } from "../support/compile.ts";
import { scratchFolder } from "../support/scratch.ts";
import { withTrips } from "../support/trips.ts";
import { startWorkerd } from "./cloudflare/start.ts";

const [inside, workerd] = await Promise.all(["contracts_worker", "worker"].map(startWorkerd));
const titles = await (await fetch(inside.url)).json();
after(() => Promise.all([inside.close(), workerd.close()]));

describe("inside workerd", () => {
  it("there are the access and store contracts", () => assert.ok(titles.length > 25));
  for (const test of titles) {
    it(
      test,
      async () =>
        assert.equal(
          await (await fetch(`${inside.url}?${new URLSearchParams({ test })}`)).text(),
          "passed",
        ),
    );
  }
});

clusterContract("Cloudflare", () => workerd.url);

describe("Durable Objects", () => {
  const test = testsAt(() => workerd.url);

  test(
    "an evicted object's sockets keep their caller, subscriptions and presence",
    async ({ connect }, key) => {
      const remote = connect("shy");
      const [counter, room] = [remote.ref("counter", key), remote.ref("room", key)];
      const [notes, events, logs] = [
        record(counter, "note"),
        record(counter, "added"),
        record(room, "log"),
      ];
      const statuses = [];
      await until(() => notes.length && logs.at(-1)?.length);
      remote.status.subscribe((status) => statuses.push(status));
      async function evict() {
        for (const type of ["counter", "room"]) await workerd.evict(`${type}/${key}`);
      }
      await evict();
      // From another socket, so that the event is the first thing that this one's object does.
      const other = connect("u2");
      await Promise.all([
        other.ref("counter", key).ask("add", 7),
        other.ref("counter", key).ask("set", { note: "new" }),
      ]);
      await until(() => notes.length === 2);
      assert.deepEqual([notes, events, await room.ask("get")], [
        ["for shy: ", "for shy: new"],
        [7],
        [["+shy"], null],
      ]);
      await evict();
      assert.deepEqual([await counter.ask("who"), statuses], [
        [{ id: "shy", type: "client" }, null],
        ["connected"],
      ]);
      await remote.close();
      await until(async () => (await other.ref("room", key).ask("get"))[0].length === 2);
      assert.deepEqual(await other.ref("room", key).ask("get"), [["+shy", "-shy"], null]);
    },
  );

  test(
    "an idle object leaves memory by itself, and its alarm wakes it for its subscribers",
    async ({ connect, http }, key) => {
      const ref = connect("u1").ref("counter", key);
      const events = record(ref, "added");
      await ref.ask("schedule", ["after", 14_000, "add", 3]);
      const births =
        async () => (await (await fetch(`${workerd.url}/births/counter/${key}`)).json());
      assert.equal(await births(), 1);
      await until(() => events.length);
      assert.deepEqual(
        [events, await births(), (await http("u1", `counter/${key}/ask/get`, 0))[1]],
        [[3], 2, { data: 3 }],
      );
    },
  );

  test("an alarm lasts as long as the work that it starts", async ({ http }, key) => {
    const held = async () => await (await fetch(`${workerd.url}/held/counter/${key}`)).json();
    await http("u1", `counter/${key}/ask/schedule`, ["after", 5_500, "linger", 1_000]);
    assert.ok(await until(held) >= 1_000);
  });

  test("a caller that is refused wakes no object", async ({ connect, http }, key) => {
    const ref = connect("banned").ref("counter", key);
    const codes = await Promise.all([ref.ask("get"), ref.waitFor("count")].map(codeOf));
    assert.deepEqual([codes, (await http("banned", `counter/${key}/ask/get`, 0))[0]], [[
      "FORBIDDEN",
      "FORBIDDEN",
    ], 403]);
    assert.equal(await (await fetch(`${workerd.url}/births/counter/${key}`)).json(), 0);
  });

  test(
    "subscriptions beyond an attachment are TOO_LARGE, and the others go on",
    async ({ connect }, key) => {
      const ref = connect("u1").ref("counter", key);
      const counts = record(ref, "count");
      const waits = Array.from(
        { length: 20 },
        (_, index) => codeOf(ref.waitFor(`${index}`.padEnd(500, "€"))),
      );
      assert.equal(await waits.at(-1), "TOO_LARGE");
      await workerd.evict(`counter/${key}`);
      await ref.ask("add");
      assert.deepEqual(counts, [0, 1]);
    },
  );

  test("a value in pieces outlasts eviction, and shrinks again", async ({ connect }, key) => {
    const ref = connect("u1").ref("counter", key);
    for (const times of [900_000, 200_000, 1]) {
      await ref.ask("fill", ["é😀", times]);
      await workerd.evict(`counter/${key}`);
      assert.deepEqual(await ref.ask("measure"), [[3 * times, "é😀"], null]);
    }
  });

  testsAt(() => `${workerd.url}/rationed`)(
    "a router that has used up its subrequests hands its client to the next",
    async ({ connect }, key) => {
      const remote = connect("u1");
      const counts = record(remote.ref("counter", `${key} 0`), "count");
      for (let index = 1; index < 8; index++) {
        assert.deepEqual(await remote.ref("counter", `${key} ${index}`).ask("add"), [1, null]);
      }
      await remote.ref("counter", `${key} 0`).ask("add");
      assert.equal(counts.at(-1), 1);
    },
  );

  test("the Worker's own refs need no caller", async (_, key) => {
    assert.deepEqual(await (await fetch(`${workerd.url}/own/${key}`)).json(), [5, null]);
  });

  test(
    "killing workerd under load loses nothing, repeats nothing, and leaves the schedule and the workflows",
    ({ connect }, key) =>
      withTrips(
        { kills: 8, kill: workerd.restart, connect },
        (kill) => assertSurvives(8, connect, [key, key, key, key], kill),
      ),
  );

  it("an object that is overloaded is dialled once, and the request gets 503", async () => {
    let dials = 0;
    const overloaded = Object.assign(new Error("Too many requests queued."), { overloaded: true });
    const stub = { fetch: () => (dials++, Promise.reject(overloaded)) };
    const response = await createRouter(deployed).fetch(
      new Request("http://localhost/counter/k/ask/add", {
        method: "POST",
        headers: { authorization: "Bearer u1" },
      }),
      { ACTORS: { idFromName: (name) => name, get: () => stub } },
    );
    assert.deepEqual([response.status, dials], [503, 1]);
  });

  it("a Worker fits the runtime's own types", () => {
    const folder = scratchFolder("workers");
    const worker = join(folder, "worker.ts");
    writeFileSync(
      worker,
      `/// <reference path="../../engines/node_modules/@cloudflare/workers-types/index.d.ts" />
      import { createDurableObject, createRouter } from "@greenroom/actors/cloudflare";
      export class Actors extends createDurableObject({ actors: {} }) {}
      export type Exported = LoopbackForExport<typeof Actors>;
      const router = createRouter({ actors: {}, authenticate: () => null, authorize: () => false });
      export default router satisfies ExportedHandler<{ ACTORS: DurableObjectNamespace<Actors> }>;`,
    );
    return compile(compilers.newest, folder, [worker], { lib: ["esnext"], types: [] });
  });

  it("options and bindings that make no sense are named", async () => {
    assert.throws(
      () => createDurableObject({ actors: { a: {} } }),
      /actors\.a must be an Actor class/,
    );
    assert.throws(() => createRouter({ actors: {} }), /authenticate must be a function/);
    assert.throws(
      () => createDurableObject({ actors: {}, view() {} }),
      /view would have no effect.*createRouter/,
    );
    assert.throws(
      () => createRouter({ ...deployed, middleware: [] }),
      /middleware would have no effect/,
    );
    await assert.rejects(
      createRouter(deployed).fetch(new Request("http://localhost")),
      /env must be/,
    );
    const fetching = createRouter({ ...deployed, binding: "ROOMS" }).fetch(
      new Request("http://localhost"),
      {},
    );
    await assert.rejects(fetching, /env\.ROOMS must be a binding/);
  });
});
