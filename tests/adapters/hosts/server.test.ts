import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { once } from "node:events";

import { createConnection } from "node:net";
import { describe, it } from "node:test";
import { Hono } from "hono";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { connect } from "../../../bridge/client/connect.ts";
import { Actor, parseSnapshot } from "../../../mod.ts";
import { accessContract } from "../../contracts/access.ts";
import { refContract } from "../../contracts/ref.ts";
import { Subject } from "../../contracts/subject.ts";
import { codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { counterClass, sleep, spyStore } from "../../support/durable.ts";
import { runtime } from "../../support/programs.ts";
import { rawClient, tokenIsId } from "../../support/clients.ts";
import { listen, startServer } from "../../support/server.ts";
import { nested } from "../../support/values.ts";

refContract("connect", async () => {
  const { connect, close } = await startServer({ actors: { c: Subject }, pendingTimeoutMs: 1 });
  return { ref: connect("u1").ref("c", "k"), close };
});

accessContract("a server", startServer);

const asks = {
  echo: (_, value) => value,
  no: (c) => c.fail("SOLD_OUT", "None left", { stock: 0n }),
  wait: (_, ms) => sleep(ms),
};

function test(title, { definition, ...options }, body) {
  it(title, async () => {
    const site = await startServer({
      actors: { c: counterClass([], { ...definition, asks: { ...asks, ...definition?.asks } }) },
      ...options,
    });
    await body(site).finally(site.close);
  });
}

describe("the HTTP API", () => {
  test("asks and sends, with rich values and an input", {}, async ({ http }) => {
    const value = { at: { $date: "2030-01-01T00:00:00.000Z" }, $$ref: "é" };
    assert.deepEqual(await http("u1", "c/a%2Fb/ask/echo?input=5", value), [200, { data: value }]);
    assert.deepEqual(await http("u1", "c/a%2Fb/send/add", 2), [202, {}]);
    assert.deepEqual(await http("u1", "c/a%2Fb/snapshot?topic=double&until=count&equals=7"), [200, {
      greenroom: 1,
      actors: { "c/a/b": { double: 14, count: 7 } },
    }]);
  });

  test("an idempotency key makes repeats, even at the same time, one ask", {}, async ({ http }) => {
    const add = async (key, path = "c/k/ask/add") =>
      (await http("u1", path, 1, { "idempotency-key": key }))[1].data;
    assert.deepEqual([
      await Promise.all([add("a"), add("a")]),
      await add("a"),
      await add("b"),
      await add("a", "c/other/ask/add"),
    ], [[1, 1], 1, 2, 1]);
  });

  test(
    "a snapshot waits for its value, and is safe to put into a page",
    {},
    async ({ url, server }) => {
      const waiting = fetch(`${url}/c/k/snapshot?topic=note&topic=absent&until=count&equals=3`, {
        headers: { authorization: "Bearer u1" },
      });
      await sleep(20);
      await server.ref("c", "k").ask("set", { count: 3, note: "</script>" });
      const text = await (await waiting).text();
      assert.deepEqual([text.includes("<"), parseSnapshot(text)], [false, {
        "c/k": { note: "</script>", count: 3 },
      }]);
    },
  );

  test("each error has its usual status", {}, async ({ http, url }) => {
    assert.deepEqual(await http("u1", "c/k/ask/no", 0), [422, {
      error: { errcode: "SOLD_OUT", errmsg: "None left", errdata: { stock: { $bigint: "0" } } },
    }]);
    const cases = [
      [401, undefined, "c/k/ask/get", 0],
      [404, "u1", "c/k/ask/nope", 0],
      [404, "u1", "nope/k/ask/get", 0],
      [404, "u1", "c/k"],
      [405, "u1", "c/k/ask/get"],
      [408, "u1", "c/k/snapshot?until=count&equals=9&timeoutMs=5"],
      [415, "u1", "c/k/ask/echo", 0, { "content-type": "text/plain" }],
      ...[
        "",
        "?until=count",
        "?until=note&equals=done",
        "?until=count&equals=1&timeoutMs=1e9",
        "?topic=count&input={",
      ].map((query) => [400, "u1", `c/k/snapshot${query}`]),
      [400, "u1", "c/k/ask/echo", { $ref: 1 }],
      [400, "u1", "c/%5B1%5D/ask/get", 0],
      [400, "u1", "c/%zz/ask/get", 0],
    ];
    for (const [status, ...request] of cases) {
      assert.equal((await http(...request))[0], status, request[1]);
    }
    const post = (body) =>
      fetch(`${url}/c/k/ask/echo`, {
        method: "POST",
        body,
        headers: { "authorization": "Bearer u1", "content-type": "application/json" },
      });
    const responses = await Promise.all(
      ["{", Uint8Array.of(0x22, 0xff, 0x22), '\ufeff"marked"', ""].map(post),
    );
    assert.deepEqual(
      await Promise.all(
        responses.map(async (response) => [response.status, (await response.json()).data]),
      ),
      [[400, undefined], [400, undefined], [200, "marked"], [200, undefined]],
    );
  });

  test("an ask that offers HTTP/2 never runs without its body", {}, async ({ url, store }) => {
    const tcp = createConnection(Number(new URL(url).port), "127.0.0.1");
    let text = "";
    tcp.on("data", (data) => text += data).write([
      "POST /c/k/ask/echo HTTP/1.1",
      "host: x",
      "connection: Upgrade, HTTP2-Settings",
      "upgrade: h2c",
      "http2-settings: AAMAAABk",
      "authorization: Bearer u1",
      "content-type: application/json",
      "content-length: 2",
      "",
      "55",
    ].join("\r\n"));
    // Deno.serve refuses such a request before any handler sees it.
    const expected = runtime === "deno" ? /^HTTP\/1.1 400/ : /^HTTP\/1.1 200[^]*\{"data":55\}/;
    await until(() => expected.test(text)).finally(() => tcp.destroy());
    assert.equal(store.commits.length, runtime === "deno" ? 0 : 1);
  });

  test("it can be mounted in Hono", {}, async ({ server }) => {
    const app = new Hono().mount("/api/actors", server.fetch, { replaceRequest: false });
    const response = await app.request("/api/actors/c/k/ask/add", {
      method: "POST",
      headers: { authorization: "Bearer u1" },
    });
    assert.deepEqual(await response.json(), { data: 1 });
  });
});

/** The error codes of asks that are all sent at once, as `connect` would not send them. */
async function unpacedCodes(url, count, asktype, payload) {
  const raw = await rawClient(url, "u1");
  raw.send(...Array.from({ length: count }, (_, id) => ["ask", id, "c/k", asktype, payload]));
  const answers = () => raw.frames.filter(([kind]) => kind === "reply" || kind === "fail");
  await until(() => answers().length === count);
  raw.socket.close();
  return answers().sort((a, b) => a[1] - b[1]).map(([, , value]) => value?.errcode);
}

describe("a server's limits", () => {
  const limits = {
    maxMessageBytes: 4_096,
    maxDepth: 5,
    maxKeyLength: 20,
    maxAsksInFlight: 3,
    maxSubscriptions: 2,
  };

  test(
    "size, nesting and key length are refused on both ways in",
    { limits },
    async ({ connect, http, store }) => {
      const remote = connect("u1");
      for (
        const [key, payload, message] of [["k", "x".repeat(5_000), /limit of 4096/], [
          "k",
          nested(6),
          /nested over 5/,
        ], ["k".repeat(30), 0, /longer than 20/]]
      ) {
        const [[, bySocket], [status, { error }]] = [
          await remote.ref("c", key).ask("echo", payload),
          await http("u1", `c/${key}/ask/echo`, payload),
        ];
        assert.deepEqual([bySocket.errcode, status], ["TOO_LARGE", 413]);
        for (const { errmsg } of [bySocket, error]) assert.match(errmsg, message);
      }
      assert.deepEqual(store.commits, []);
      assert.deepEqual(await remote.ref("c", "k").ask("echo", nested(5)), [nested(5), null]);
    },
  );

  test("a body is not read beyond the limit", { limits }, async ({ server }) => {
    let pulled = 0;
    const body = new ReadableStream({
      pull: (controller) =>
        pulled++ < 10_000 ? controller.enqueue(new Uint8Array(1_024).fill(32)) : controller.close(),
    });
    const request = new Request("http://localhost/c/k/ask/echo", {
      method: "POST",
      body,
      duplex: "half",
      headers: { authorization: "Bearer u1" },
    });
    assert.deepEqual([(await server.fetch(request)).status, pulled < 20], [413, true]);
  });

  test("an oversized message does not run", { limits }, async ({ url, store }) => {
    const raw = await rawClient(url, "u1");
    raw.send(["ask", 1, "c/k", "echo", "x".repeat(5_000)]);
    await until(() => raw.socket.readyState > 1 || raw.text.includes("over the limit"));
    assert.deepEqual(store.commits, []);
    raw.socket.close();
  });

  test(
    "asks in flight and subscriptions are counted per connection",
    { limits },
    async ({ connect, url }) => {
      const ref = connect("u1").ref("c", "k");
      const replies = await unpacedCodes(url, 4, "wait", 5);
      for (const topic of ["count", "note"]) record(ref, topic);
      assert.deepEqual([replies, await codeOf(ref.waitFor("double"))], [[
        undefined,
        undefined,
        undefined,
        "MAILBOX_FULL",
      ], "TOO_LARGE"]);
      assert.deepEqual(await connect("u1").ref("c", "k").waitFor("double"), [0, null]);
    },
  );

  test(
    "so is the rate, and a flood ends the connection",
    { limits: { maxPerSecond: 5 } },
    async ({ url }) => {
      const codes = await unpacedCodes(url, 20, "get", null);
      assert.deepEqual([codes.slice(0, 5), codes.at(-1)], [
        Array(5).fill(undefined),
        "RATE_LIMITED",
      ]);
      const raw = await rawClient(url, "u1");
      for (let count = 0; count < 1_000; count++) raw.send(["ping"]);
      await raw.closed;
    },
  );

  test(
    "connections are bounded, and one that closes makes room",
    { limits: { maxConnections: 1 } },
    async ({ url, http }) => {
      const raw = await rawClient(url, "u1");
      assert.equal((await http("u1", "c/k/ask/get", 0))[0], 503);
      raw.socket.close();
      await until(async () => (await http("u1", "c/k/ask/get", 0))[0] === 200);
    },
  );

  /** Over bare TCP, since a WebSocket client always reads. */
  async function bareClient(url) {
    const tcp = createConnection(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
    let text = "";
    tcp.on("data", (data) => text += data);
    const send = (message) =>
      tcp.write(
        Uint8Array.of(
          0x81,
          0x80 + message.length,
          0,
          0,
          0,
          0,
          ...new TextEncoder().encode(message),
        ),
      );
    tcp.write(
      "GET / HTTP/1.1\r\nhost: x\r\nupgrade: websocket\r\nconnection: upgrade\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
    );
    await once(tcp, "data");
    send("greenroom-auth u1");
    const [, host] = await until(() => text.match(/greenroom\/1 (\S+)/));
    const post = (frame) => send(`greenroom/1 raw ${host}\n${JSON.stringify([frame])}`);
    post(["hello", 0, 1e8]);
    return { tcp, send: post, heard: () => text };
  }

  test("first values beyond maxBufferedBytes reach a client that reads slowly", {
    limits: { maxBufferedBytes: 100_000 },
  }, async ({ url, server, errors }) => {
    const keys = ["a", "b", "c", "d"];
    for (const key of keys) {
      await server.ref("c", key).ask("set", { note: `${"x".repeat(6e6)}end of ${key}` });
    }
    const { tcp, send, heard } = await bareClient(url);
    tcp.pause();
    for (const key of keys) {
      send(["sub", `c/${key}`, "note"]);
      send(["ask", key.charCodeAt(0), `c/${key}`, "add", 1]);
      const ref = server.ref("c", key);
      const added = await ref.waitFor("count", (count) => count === 1, { timeoutMs: 20_000 });
      assert.deepEqual(added, [1, null]);
    }
    tcp.resume();
    await until(() => errors.length || heard().slice(-1_000).includes('["reply",100'));
    assert.deepEqual([errors, heard().match(/end of \w/g)], [
      [],
      keys.map((key) => `end of ${key}`),
    ]);
    tcp.destroy();
  });

  const presence = {
    onConnect: (c) => c.set({ count: 1 }),
    onDisconnect: (c) => c.set({ count: 2 }),
  };
  test("a client that stops reading is dropped", {
    limits: { maxBufferedBytes: 100_000 },
    definition: presence,
  }, async ({ url, server, errors }) => {
    const { tcp, send } = await bareClient(url);
    send(["sub", "c/k", "note"]);
    const ref = server.ref("c", "k");
    await ref.waitFor("count", (count) => count === 1);
    tcp.pause();
    for (let round = 0; round < 200 && ref.peek("count") === 1; round++) {
      await ref.ask("set", { note: `${round % 10}`.repeat(500_000) });
      await sleep(1);
    }
    assert.equal(ref.peek("count"), 2);
    assert.match(errors[0].error.message, /maxBufferedBytes/);
    tcp.destroy();
  });

  it("outside a page, a relative URL will do only to render a snapshot", () => {
    assert.throws(() => connect("/actors"), /the URL must be a full one, but got \/actors/);
    const remote = connect("/actors", { snapshot: { "c/k": { count: 3 } } });
    assert.equal(remote.ref("c", "k").peek("count"), 3);
    return remote.close();
  });

  test("Bun is told not to cut a waiting request off", {}, async ({ server }) => {
    const [request, calls] = [new Request("http://localhost/c/k/snapshot?topic=count"), []];
    await server.fetch(request, { timeout: (...args) => calls.push(args) });
    assert.deepEqual(calls, [[request, 255]]);
  });

  it("options that make no sense are refused before a file is opened", () => {
    const options = { actors: {}, authenticate: tokenIsId, authorize: () => true };
    assert.throws(
      () => createActorServer({ ...options, authorize: undefined }),
      /authorize must be a function/,
    );
    assert.throws(
      () => createActorServer({ ...options, authenticate: undefined }),
      /authenticate must be a function/,
    );
    assert.throws(
      () => createActorServer({ ...options, origins: ["https://app.example/"] }),
      /with no path/,
    );
    assert.throws(
      () => createActorServer({ ...options, limits: { maxSize: 1 } }),
      /A limit must be one of/,
    );
  });
});

describe("connections", () => {
  const presence = {
    state: () => ({ count: 0, here: {} }),
    onConnect: (c, { id }) => c.set({ here: { ...c.state.here, [id]: c.caller.id } }),
    onDisconnect(c, { id }) {
      const { [id]: _, ...here } = c.state.here;
      c.set({ here });
    },
  };
  const untilHere = (ref, ...names) =>
    ref.waitFor("here", (here) => `${Object.values(here).sort()}` === `${names}`);

  test("an actor hears of each, once, through sleep, and no client can call the hooks", {
    definition: presence,
    idleMs: 1,
  }, async ({ connect, server }) => {
    const [inside, one, two] = [server.ref("c", "k"), connect("u1"), connect("u2").ref("c", "k")];
    for (const ref of [one.ref("c", "k"), two]) {
      for (const topic of ["here", "count"]) record(ref, topic);
    }
    await untilHere(two, "u1", "u2");
    await sleep(30);
    assert.equal(
      await codeOf(two.ask("onDisconnect", { id: Object.keys(two.peek("here"))[0] })),
      "UNSUPPORTED_ASK",
    );
    await one.close();
    await untilHere(two, "u2");
    two.close();
    await untilHere(inside);
  });

  it("an ask is not sent again as another caller", async () => {
    const [started, gate] = [Promise.withResolvers(), Promise.withResolvers()];
    const slow = (
      c,
    ) => (started.resolve(), gate.promise.then(() => c.set({ count: c.state.count + 1 })));
    const site = await startServer({ actors: { c: counterClass([], { asks: { slow } }) } });
    const [tokens, sockets] = [["u1", "u2"], []];
    class Kept extends WebSocket {
      constructor(url) {
        super(url);
        sockets.push(this);
      }
    }
    try {
      const ref = site.connect(() => tokens.shift(), { WebSocket: Kept }).ref("c", "k");
      const reply = ref.ask("slow");
      await started.promise;
      sockets[0].close();
      assert.equal(await codeOf(reply), "INTERRUPTED");
      gate.resolve();
      assert.deepEqual(await ref.ask("get"), [1, null]);
    } finally {
      gate.resolve();
      await site.close();
    }
  });

  it("the stored connection of format 1 is read", async () => {
    const path = new URL("../../fixtures/durable_format_1_connection.json", import.meta.url);
    const { actor, rows } = JSON.parse(readFileSync(path, "utf8"));
    const [store, heard] = [spyStore(), []];
    await store.commit(await store.claim(), [{ actor, rows: new Map(Object.entries(rows)) }]);
    const c = counterClass([], { onDisconnect: (_, connection) => heard.push(connection) });
    const site = await startServer({ actors: { c }, store });
    await site.server.ref("c", "k").ask("get");
    await site.close();
    assert.deepEqual(heard, [{ id: "link-1", caller: { id: "u1", type: "client" } }]);
  });

  it("a class actor is told of the end of those that went with a killed server", async () => {
    const heard = [];
    class Room extends Actor {
      onConnect({ caller }) {
        this.publish("last", caller.id, true);
      }
      onDisconnect({ caller }) {
        heard.push(caller.id);
      }
    }
    const first = await startServer({ actors: { c: Room } });
    const seen = record(first.connect("u1").ref("c", "k"), "last");
    await until(() => seen.length);
    // A copy of the store as it is now is what a kill would leave.
    const store = spyStore();
    await store.commit(await store.claim(), [{
      actor: "c/k",
      rows: (await first.store.read("c/k")).rows,
    }]);
    await first.close();
    heard.length = 0;
    const second = await startServer({ actors: { c: Room }, store });
    await second.server.ref("c", "k").ask("wake");
    await second.close();
    assert.deepEqual(heard, ["u1"]);
  });

  test(
    "connect opens nothing until it is used, shows its snapshot meanwhile, and asks for a token each time",
    {},
    async ({ connect }) => {
      const tokens = ["", "u1"];
      const remote = connect(() => Promise.resolve(tokens.shift()), {
        snapshot: { "c/k": { count: 9 } },
      });
      const ref = remote.ref("c", "k");
      await sleep(20);
      assert.deepEqual([ref.peek("count"), tokens.length], [9, 2]);
      const seen = record(ref, "count");
      assert.equal(await codeOf(ref.ask("add")), "UNAUTHENTICATED");
      assert.deepEqual([await ref.ask("add"), seen, remote.status.value], [
        [1, null],
        [0, 1],
        "connected",
      ]);
    },
  );

  it("close() finishes running asks, and the next server takes the rest and the subscriptions", async () => {
    const options = { store: spyStore(), authenticate: tokenIsId, authorize: () => true };
    const started = Promise.withResolvers();
    const actors = {
      c: counterClass([], {
        asks: { slow: (c) => (started.resolve(), sleep(50).then(() => c.set({ count: 10 }))) },
      }),
    };
    const first = await listen(createActorServer({ actors, ...options }));
    await using remote = connect(first.url, { token: "u1", initialDelayMs: 5, maxDelayMs: 20 });
    const ref = remote.ref("c", "k");
    const [seen, slow] = [record(ref, "count"), ref.ask("slow")];
    await started.promise;
    const closing = first.close();
    const late = ref.ask("add");
    assert.deepEqual(await slow, [undefined, null]);
    await closing;
    const second = await until(() =>
      listen(createActorServer({ actors, ...options }), Number(new URL(first.url).port)).catch(
        () => {},
      )
    );
    assert.deepEqual([await late, seen], [[11, null], [0, 10, 11]]);
    await second.close();
  });
});
