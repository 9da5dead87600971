import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { codeOf, record } from "../support/actors.ts";
import { until } from "../support/async.ts";
import { withBank } from "../support/bank.ts";
import { clientsOf } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { assertExactThrough } from "../support/tally.ts";
import { refContract } from "./ref.ts";

/** Returns a `test` whose body gets clients of the deployment at `url()`, and a key of its own. */
export function testsAt(url) {
  return (title, body) =>
    it(title, async () => {
      const site = clientsOf(url());
      await body(site, crypto.randomUUID()).finally(site.close);
    });
}

/**
 * Asks through ten clients while `kill` is called so many times, with an ask scheduled before the
 * first. That one has to run although nothing calls its actor. The bank rides on the same kills.
 * `connectOnce` gives the clients that start such work, and then leave.
 */
export async function assertSurvives(
  kills,
  connect,
  [tally, timed, bank, sender],
  kill,
  connectOnce = connect,
) {
  const options = { timeoutMs: 90_000, maxDelayMs: 200 };
  const killed = [];
  const scheduler = connectOnce("u1");
  await scheduler.ref("counter", timed).ask("schedule", ["after", 6_000, "stamp"]);
  await scheduler.close();
  const refs = Array.from(
    { length: 10 },
    (_, index) => connect(`u${index}`, options).ref("tally", tally),
  );
  const watched = record(refs[0], "last");
  await withBank({
    kills,
    kill: () => (killed.push(Date.now()), kill()),
    connect: (token) => connect(token, options),
    connectSender: connectOnce,
    bank,
    sender,
  }, (kill) => assertExactThrough(kills, refs, kill));
  assert.deepEqual(watched.at(-1), (await refs[0].ask("get"))[0].last);
  // To look would wake it, so the test can only wait for the alarm.
  await sleep(7_000);
  const looked = Date.now();
  const [stamp] = await connect("u1", options).ref("counter", timed).waitFor("note");
  assert.ok(
    stamp > killed[0] && stamp < looked,
    `Killed at ${killed}, stamped at ${stamp}, looked at ${looked}.`,
  );
}

/** What every cluster must do with tests/support/cluster_actors.ts, served at `url()`. */
export function clusterContract(name, url) {
  const test = testsAt(url);

  refContract(name, () => {
    const { connect, close } = clientsOf(url());
    return { ref: connect("u1").ref("subject", crypto.randomUUID()), close };
  });

  describe(`the cluster contract: ${name}`, () => {
    test(
      "a collection takes many rows and large ones, and is erased with its actor",
      async ({ connect }, key) => {
        const log = connect("u1").ref("log", key);
        assert.deepEqual(await log.ask("write", [2_000, 10]), [2_000, null]);
        assert.deepEqual(await log.ask("write", [4, 1_000_000]), [2_004, null]);
        assert.deepEqual(await log.ask("odd"), [[2_004, [2_004, 2_002]], null]);
        assert.equal((await log.destroy())[1], null);
        assert.deepEqual(await log.ask("write", [3, 10]), [3, null]);
        assert.deepEqual(await log.ask("odd"), [[3, [2]], null]);
      },
    );

    test("one connection reaches many actors, and keys that look alike stay apart", async ({ connect }) => {
      const remote = connect("u1");
      const keys = [
        "a/b",
        ["a", "b"],
        ["a/b"],
        "a,b",
        "A/b",
        "a\\b",
        "",
        [],
        "\ud800",
        "é".repeat(500),
        `${"é".repeat(499)}e`,
      ];
      for (const ask of ["add", "key"]) {
        const replies = await Promise.all(keys.map((key) => remote.ref("counter", key).ask(ask)));
        assert.deepEqual(replies, keys.map((key) => [ask === "add" ? 1 : key, null]));
      }
      assert.equal(await codeOf(remote.ref("counter", "x".repeat(600)).ask("add")), "TOO_LARGE");
      assert.equal(await codeOf(remote.ref("nobody", "k").ask("add")), "ACTOR_NOT_FOUND");
    });

    test(
      "the HTTP API asks once per idempotency key, sends, and waits for a value",
      async ({ http }, key) => {
        const once = () =>
          http("u1", `counter/${key}/ask/add?input=10`, 1, { "idempotency-key": "one" });
        assert.deepEqual(
          [...await Promise.all([once(), once()]), await once()],
          Array(3).fill([200, { data: 11 }]),
        );
        const waiting = http("u1", `counter/${key}/snapshot?topic=double&until=count&equals=13`);
        assert.deepEqual(await http("u1", `counter/${key}/send/add`, 2), [202, {}]);
        assert.deepEqual((await waiting)[1].actors, {
          [`counter/${key}`]: { double: 26, count: 13 },
        });
        assert.deepEqual((await http("u1", `counter/${key}/snapshot?topic=unheard`))[1].actors, {
          [`counter/${key}`]: {},
        });
      },
    );

    test(
      "a subscription creates the actor with its input, and destroy() starts it anew",
      async ({ connect }, key) => {
        const ref = connect("u1").ref("counter", key, { input: 5 });
        const counts = record(ref, "count");
        await ref.ask("add");
        await ref.destroy();
        await ref.ask("add", 2);
        assert.deepEqual(counts, [5, 6, 5, 7]);
      },
    );

    test("what one c.set changes arrives as one", async ({ connect }, key) => {
      const ref = connect("u1").ref("counter", key);
      const pairs = [];
      await ref.waitFor("double");
      for (const topic of ["count", "double"]) {
        ref.subscribe(topic, () => pairs.push([ref.peek("count"), ref.peek("double")]));
      }
      await ref.ask("get");
      pairs.length = 0;
      await ref.ask("add");
      assert.deepEqual(pairs, [[1, 2], [1, 2]]);
    });

    test("an abort reaches the handler", async ({ connect }, key) => {
      const ref = connect("u1").ref("counter", key);
      await ref.ask("get");
      assert.equal(await codeOf(ref.ask("hang", null, { timeoutMs: 500 })), "TIMEOUT");
      await ref.waitFor("note", (note) => note === "aborted");
    });

    test("an actor asks and follows another, as no caller", async ({ connect }, key) => {
      const remote = connect("u1");
      const [first, second] = [remote.ref("counter", key), remote.ref("counter", `${key}2`)];
      assert.deepEqual((await first.ask("pass", ["counter", `${key}2`, "add", 3]))[0], [3, null]);
      assert.deepEqual((await first.ask("pass", ["counter", `${key}2`, "who"]))[0], [
        undefined,
        null,
      ]);
      assert.equal(
        (await first.ask("pass", ["nobody", "k", "get"]))[0][1].errcode,
        "ACTOR_NOT_FOUND",
      );
      assert.equal((await first.ask("pass", ["counter", key, "get"]))[0][1].errcode, "DEADLOCK");
      const following = first.ask("follow", [`${key}2`, 4]);
      await second.ask("add");
      assert.deepEqual([(await following)[0], await first.ask("get")], [[4, null], [0, null]]);
    });

    test("an actor hears of each connection once, and of its end", async ({ connect }, key) => {
      const [stays, leaves] = [connect("u1"), connect("u2")];
      const logs = record(stays.ref("room", key), "log");
      await until(() => logs.at(-1)?.length);
      for (const topic of ["log", "other"]) record(leaves.ref("room", key), topic);
      await until(() => logs.at(-1).length === 2);
      await leaves.close();
      await until(() => logs.at(-1).length === 3);
      assert.deepEqual(logs.at(-1), ["+u1", "+u2", "-u2"]);
    });

    test("the health route reaches the engine", async ({ http }) => {
      assert.deepEqual(await http(undefined, "_health"), [200, { status: "ok" }]);
    });

    test("a client cannot pass for a relay", async ({ connect, http }, key) => {
      const caller = { id: "admin", type: "service" };
      const remote = connect("u1");
      const forged = { operation: "destroy", caller, payload: null, actorid: `room/${key}` };
      assert.deepEqual(await remote.ref("counter", key).ask("who", forged), [{
        id: "u1",
        type: "client",
      }, null]);
      assert.deepEqual((await http("u1", `counter/${key}/ask/who`, forged))[1].data.id, "u1");
      assert.deepEqual(
        await remote.ref("room", key, { input: forged }).waitFor("log", (log) => log.length),
        [["+u1"], null],
      );
    });

    test(
      "a value beyond an engine's row is kept, and one beyond its messages is TOO_LARGE",
      async ({ connect }, key) => {
        const ref = connect("u1").ref("counter", key);
        assert.equal(await codeOf(ref.ask("fill", ["€😀", 1_300_000])), undefined);
        assert.equal(await codeOf(ref.ask("large", 17 * 2 ** 20)), "TOO_LARGE");
        assert.equal(await codeOf(ref.ask("add", "x".repeat(2 ** 20))), "TOO_LARGE");
        assert.deepEqual(await ref.ask("measure"), [[3_900_000, "€😀"], null]);
        await ref.destroy();
      },
    );
  });
}
