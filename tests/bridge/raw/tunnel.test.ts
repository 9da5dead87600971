import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor } from "../../../mod.ts";
import { until } from "../../support/async.ts";
import { openToAll } from "../../support/clients.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { refusalOf } from "../../support/raw_clients.ts";

function test(title, body, more) {
  it(title, async () => {
    const signals = [];
    const Class = defineActor({
      onRequest(c, { url }) {
        signals.push(c.signal);
        if (url.endsWith("never")) {
          return new Promise((_, reject) => c.signal.onabort = () => reject(c.signal.reason));
        }
        return new Response(url.endsWith("endless") ? new ReadableStream() : c.caller.id);
      },
    });
    const options = { actors: { c: Class }, pendingTimeoutMs: 10, ...more };
    const cluster = memoryCluster(openToAll(options).options);
    const headers = { authorization: "Bearer ann" };
    const get = (rest) =>
      cluster.server.fetch(new Request(`http://localhost/c/k/raw/${rest}`, { headers }));
    const place = cluster.placeOf("c/k");
    try {
      await body({ cluster, place, get, signals });
      await until(() => !place.sockets);
    } finally {
      await Promise.all([cluster.server.close(), place.host?.close()]);
    }
  });
}

describe("a raw call on a cluster", () => {
  test("waits for an engine that is down, and then runs once", async ({ cluster, get, signals }) => {
    cluster.down = true;
    const responding = get("");
    await until(() => cluster.dials);
    cluster.down = false;
    assert.deepEqual([await (await responding).text(), signals.length], ["ann", 1]);
  });

  test("gives up after timeoutMs, or when the engine is overloaded", async ({ cluster, get }) => {
    cluster.down = true;
    assert.deepEqual(await refusalOf(get("")), [504, "REMOTE_TIMEOUT"]);
    cluster.overloaded = true;
    assert.deepEqual(await refusalOf(get("")), [503, "MAILBOX_FULL"]);
  }, { timeoutMs: 20 });

  test("goes to the next host if one is closing", async ({ cluster, place, get, signals }) => {
    await place.wake().close();
    const responding = get("");
    await until(() => cluster.dials > 1);
    place.host = undefined;
    assert.deepEqual([await (await responding).text(), signals.length], ["ann", 1]);
  });

  test("is cut, and not sent again, when its host is killed", async ({ place, get, signals }) => {
    const [reading, waiting] = [assert.rejects((await get("endless")).text()), get("never")];
    await until(() => signals.length === 2);
    place.kill();
    assert.deepEqual(await refusalOf(waiting), [502, "DISCONNECTED"]);
    await reading;
    assert.deepEqual(signals.map(({ aborted }) => aborted), [true, true]);
  });
});
