import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, it } from "node:test";
import { until } from "../support/async.ts";
import { startKillable } from "../support/server_process.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { lines } from "./support/shop.js";
import { measuredSocket, talkTests } from "./support/talk.ts";
import { describeBothWays } from "./support/versions.ts";

describeBothWays((one, other) => `a client of ${one} and a server of ${other}`, (near, far) => {
  const data = temporaryFolder();
  const args = ["--no-warnings", join(import.meta.dirname, "support/server.js")];
  let server;
  let shops = 0;

  /** The server that next starts is this one, on the same file and port. */
  function deploy({ folder }) {
    args.splice(2, 2, folder, join(data.path, "shop.db"));
  }

  before(async () => (deploy(far), server = await startKillable(args)));
  after(async () => (await server?.close(), data.remove()));

  async function withShop(body, token = "u1") {
    const sizes = [];
    const WebSocket = measuredSocket(sizes);
    const options = { token, WebSocket, initialDelayMs: 10, maxDelayMs: 50, onError() {} };
    const client = near.connect(server.url, options);
    try {
      const shop = client.ref("shop", ["acme", `${++shops}`], { input: { currency: "NOK" } });
      await body(shop, sizes, client);
    } finally {
      await client.close();
    }
  }

  talkTests(withShop);

  it("the input, the caller and its presence reach the actor, and the rules hold", async () => {
    await withShop(async (shop, _sizes, client) => {
      assert.deepEqual(await shop.waitFor("currency"), ["NOK", null]);
      assert.deepEqual(await shop.ask("who"), ["u1", null]);
      assert.deepEqual(await shop.waitFor("online", (online) => online === 1), [1, null]);
      assert.equal((await client.ref("shop", "locked").ask("who"))[1].errcode, "FORBIDDEN");
    });
    await withShop(async (shop) => {
      assert.equal((await shop.ask("who"))[1].errcode, "UNAUTHENTICATED");
    }, "nobody");
  });

  it("messages are sent, set aside, resent and discarded, and the actor is destroyed", () =>
    withShop(async (shop) => {
      await shop.send("crash", 1n);
      await shop.send("add", 3);
      assert.deepEqual(await shop.waitFor("count", (count) => count > 0), [3, null]);
      const failed = () => until(async () => (await shop.failedMessages())[0][0]);
      const { id, asktype, payload } = await failed();
      assert.deepEqual([asktype, payload], ["crash", 1n]);
      assert.deepEqual(await shop.resend(id), [true, null]);
      assert.deepEqual(await shop.discard((await failed()).id), [true, null]);
      assert.equal((await shop.destroy())[1], null);
      assert.deepEqual(await shop.ask("add", 1), [1, null]);
    }));

  async function request(path, body, headers) {
    const response = await fetch(`${server.url}/shop/${path}`, {
      method: body === undefined ? "GET" : "POST",
      body,
      headers: { authorization: "Bearer u1", "content-type": "application/json", ...headers },
    });
    return [response.status, await response.text()];
  }

  it("HTTP has the same routes, statuses and bodies, and a snapshot seeds the client", async () => {
    const date = '{"$date":"2030-01-02T03:04:05.678Z"}';
    assert.deepEqual(await request("web/ask/put", date), [200, `{"data":${date}}`]);
    assert.deepEqual(await request("web/send/add", "7"), [202, "{}"]);
    const [, text] = await request("web/snapshot?topic=value&topic=double&until=count&equals=7");
    const client = near.connect(server.url, { snapshot: near.parseSnapshot(text) });
    const seeded = ["value", "double"].map((topic) => client.ref("shop", "web").peek(topic));
    await client.close();
    assert.deepEqual(seeded, [new Date("2030-01-02T03:04:05.678Z"), 14]);
    for (
      const [expected, ...call] of [
        [[422, "SOLD_OUT"], "web/ask/refuse", ""],
        [[500, "HANDLER_ERROR"], "web/ask/crash", ""],
        [[404, "UNSUPPORTED_ASK"], "web/ask/other", ""],
        [[403, "FORBIDDEN"], "locked/ask/who", ""],
        [[401, "UNAUTHENTICATED"], "web/ask/who", "", { authorization: "Bearer nobody" }],
        [[400, "BAD_REQUEST"], "web/ask/add", "{"],
        [[405, "BAD_REQUEST"], "web/ask/add"],
        [[408, "TIMEOUT"], "web/snapshot?topic=count&until=count&equals=0&timeoutMs=1"],
      ]
    ) {
      const [status, body] = await request(...call);
      assert.deepEqual([status, JSON.parse(body).error.errcode], expected);
    }
  });

  // Last, since the second leaves the other server running.
  for (const [title, next] of [["it starts again", far], [`${near.name} takes its place`, near]]) {
    it(`when it is killed after a commit and ${title}, no ask is lost or repeated`, () =>
      withShop(async (shop, _sizes, client) => {
        const once = () => request(`once${shops}/ask/add`, "5", { "idempotency-key": "order-17" });
        assert.deepEqual(await once(), [200, '{"data":5}']);
        await shop.ask("put", lines(20));
        const heard = new Map();
        for (const topic of ["count", "value", "online"]) {
          shop.subscribe(topic, (_, value) => heard.set(topic, value));
        }
        await until(() => heard.get("online") === 1);
        const other = client.ref("shop", `hung${shops}`);
        const hung = other.ask("hang");
        assert.deepEqual(await other.waitFor("value", Boolean), ["begun", null]);
        // A commit after that of the wait's `onDisconnect`, so that none is under way below.
        await shop.ask("add", 1);

        const unanswered = shop.ask("addAndDie", 10);
        await until(() => client.status.value !== "connected");
        const unsent = shop.ask("add", 100);
        await server.restart(() => deploy(next));

        assert.deepEqual([await unanswered, await unsent], [["added", null], [111, null]]);
        assert.equal((await hung)[1].errcode, "INTERRUPTED");
        await shop.ask("append", "last");
        await until(() => heard.get("online") === 1 && heard.get("value").length > 20);
        assert.deepEqual([heard.get("count"), heard.get("value")], [111, [...lines(20), "last"]]);
        assert.deepEqual(await once(), [200, '{"data":5}']);
      }));
  }
});
