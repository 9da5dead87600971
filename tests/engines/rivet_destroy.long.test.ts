// What the adapter relies on when it destroys a Rivet actor that has nothing stored.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { it } from "node:test";
import { createClient } from "rivetkit/client";
import { sleep } from "../support/durable.ts";
import { eventually } from "../support/eventually.ts";
import { startCluster } from "./rivet/start.ts";

/** A way to the engine that can be held up in both directions, and then delivers all that waited. */
async function slowRoute(endpoint) {
  let open = Promise.resolve();
  const route = { passed: 0 };
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port: new URL(endpoint).port, host: "127.0.0.1", allowHalfOpen: true });
    for (const [from, to] of [[near, far], [far, near]]) {
      from.on("data", (bytes) => open.then(() => (route.passed += bytes.length, to.write(bytes))));
      from.on("end", () => open.then(() => to.end())).on(
        "error",
        () => open.then(() => to.destroy()),
      );
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return Object.assign(route, {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    hold: () => void (open = new Promise((resolve) => route.release = resolve)),
    close: () => server.close(),
  });
}

it("an order to destroy that comes late spares what the key has stored since", async () => {
  const cluster = await startCluster();
  const { endpoint, token } = cluster;
  const [route, client] = [await slowRoute(endpoint), createClient({ endpoint, token })];
  try {
    const cutOff = await cluster.runner("destroyer.ts", { endpoint: route.endpoint });
    // Some orders get through, some only just, and the others wait.
    const delays = [1_000, 1_900, 1_960, 1_980, 1_990, 2_000, 2_100, 2_500];
    const refs = delays.map((ms) => () => client.doomed.getOrCreate([`${ms}`]));
    await Promise.all(refs.map((ref) => ref().isKept()));
    await Promise.all(refs.map((ref, index) => ref().destroyIn(delays[index])));
    await sleep(2_000);
    route.hold();
    await cluster.runner("destroyer.ts");
    await eventually(async () => assert.equal(await cutOff.tell(""), `${delays.length}`), 5_000);
    await sleep(9_000);
    await Promise.all(refs.map((ref) => eventually(() => ref().write())));
    const { passed } = route;
    route.release();
    await sleep(12_000);
    assert.ok(route.passed > passed);
    assert.deepEqual(await Promise.all(refs.map((ref) => ref().isKept())), refs.map(() => true));
  } finally {
    route.close();
    await Promise.all([client.dispose(), cluster.close()]);
  }
});
