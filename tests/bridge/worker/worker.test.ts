import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { ActorWorker, MessagePortTransport } from "../../../bridge/worker/mod.ts";
import { refContract } from "../../contracts/ref.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { startClient } from "../../support/bridge.ts";
import { spawnWorker } from "../../support/workers.ts";

function start({ program = "subject_worker", supervised, ...options } = {}) {
  const { system, errors } = makeSystem(options);
  const workers = [];
  const factory = () => new ActorWorker(() => workers[workers.push(spawnWorker(program)) - 1]);
  const ref = system.registerChild("app", "a", factory(), supervised && { factory });
  return { system, errors, workers, ref, close: () => system.close() };
}

function test(title, options, body) {
  it(title, async () => {
    const started = start(options);
    await body(started).finally(started.close);
  });
}

refContract("an ActorWorker", start);

describe("an ActorWorker", () => {
  const deaths = {
    "an uncaught error": ({ ref }) => ref.ask("uncaught"),
    "ending itself": ({ ref }) => ref.ask("exit"),
    "being terminated": ({ workers }) => workers[0].terminate(),
    "crash()": async ({ ref }) => assert.deepEqual(await ref.ask("crash"), ["crashed", null]),
  };
  for (const [cause, kill] of Object.entries(deaths)) {
    test(
      `crashes on the worker's death by ${cause}, and is restarted`,
      { supervised: true },
      async (started) => {
        const { ref, errors, workers } = started;
        const seen = record(ref, "t");
        const waiting = ref.ask("never");
        await ref.ask("note", "old");
        await kill(started);
        assert.equal(await codeOf(waiting), "DISCONNECTED");
        assert.deepEqual(await ref.ask("note", "new"), [["new"], null]);
        await ref.ask("publish", [["t", 1]]);
        assert.deepEqual([seen, workers.length, errors.map(({ source }) => source)], [[1], 2, [
          "crash",
        ]]);
      },
    );
  }

  test("gives the reason of a crash in the worker", {}, async ({ ref }) => {
    await Promise.all([ref.ask("never"), ref.ask("crash")]);
    const [, { errcode, errdata }] = await ref.ask("echo");
    assert.deepEqual([errcode, errdata.name, errdata.message], [
      "ACTOR_FAILED",
      "RangeError",
      "On purpose",
    ]);
  });

  for (
    const [program, message] of [["broken_worker", /Broken at load/], [
      "no_such_worker",
      /no_such_worker/,
    ]]
  ) {
    test(`fails its asks when ${program} does not load`, { program }, async ({ ref }) => {
      const [, { errcode, errmsg }] = await ref.ask("echo");
      assert.equal(errcode, "ACTOR_FAILED");
      assert.match(errmsg, message);
    });
  }

  test(
    "does not wait for ever for serve()",
    { program: "silent_worker", pendingTimeoutMs: 50 },
    async ({ ref }) => {
      assert.match((await ref.ask("echo"))[1].errmsg, /did not call serve\(\) within 50 ms/);
    },
  );

  test("passes an abort on", {}, async ({ ref }) => {
    const controller = new AbortController();
    ref.ask("waitForAbort", undefined, { signal: controller.signal });
    await ref.ask("echo");
    controller.abort();
    assert.deepEqual(await ref.waitFor("aborted", undefined, { timeoutMs: 20_000 }), [true, null]);
  });

  test(
    "gets a topic from its first subscriber on, and then keeps it fresh",
    {},
    async ({ ref }) => {
      await ref.ask("publish", [["t", 1, true]]);
      assert.deepEqual([ref.peek("t"), await ref.waitFor("t")], [undefined, [1, null]]);
      await ref.ask("publish", [["t", 2, true]]);
      assert.equal(ref.peek("t"), 2);
    },
  );

  test("has the worker's actor destroyed when it is unregistered", {}, async ({ ref, system }) => {
    const channel = new BroadcastChannel(crypto.randomUUID());
    const heard = new Promise((resolve) => channel.onmessage = ({ data }) => resolve(data));
    const waiting = ref.ask("never");
    await ref.ask("announceDestroy", channel.name);
    system.unregisterChild("app", "a");
    assert.deepEqual([await heard.finally(() => channel.close()), await codeOf(waiting)], [
      "destroyed",
      "DISCONNECTED",
    ]);
  });
});

describe("a client with a Worker as its port", () => {
  it("waits for the worker to be ready", async () => {
    const worker = spawnWorker("subject_worker");
    const { client } = startClient(new MessagePortTransport(worker));
    assert.deepEqual(await client.remoteRef("worker/actor", 20_000).waitFor("ready"), [true, null]);
    client.close();
    await worker.terminate();
  });

  it("is closed if the worker fails to load", async () => {
    const { client, ref } = startClient(new MessagePortTransport(spawnWorker("broken_worker")));
    assert.deepEqual(
      [await codeOf(ref.ask("echo", 1, { timeoutMs: 20_000 })), client.status.value],
      ["DISCONNECTED", "closed"],
    );
  });
});
