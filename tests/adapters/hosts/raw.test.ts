// What tests/contracts/raw.ts cannot see from outside: commits, reports, sleep and closing.
import assert from "node:assert/strict";
import { createServer } from "node:http";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { atomic, defineActor } from "../../../mod.ts";
import { settled, stateOf, until } from "../../support/async.ts";
import { openToAll, rawClient } from "../../support/clients.ts";
import { spyStore } from "../../support/durable.ts";
import { refusalOf, textReader } from "../../support/raw_clients.ts";
import { startServer } from "../../support/server.ts";

const utf8 = (text) => new TextEncoder().encode(text);
const bump = (c) => c.set({ count: c.state.count + 1 });
const ANN = { authorization: "Bearer ann" };

class FakeSocket extends EventTarget {
  readyState = 1;
  bufferedAmount = 0;
  sent = [];
  send = (data) => this.sent.push(data);
  say = (data) => (this.dispatchEvent(new MessageEvent("message", { data })), settled());

  close(code) {
    this.code ??= code;
    this.readyState = 3;
    queueMicrotask(() => this.dispatchEvent(Object.assign(new Event("close"), { code })));
  }
}

/** Runs `body` with a server whose actor `c/k` has this definition, and a `count`. */
function test(title, definition, body, more) {
  it(title, async () => {
    const store = more?.store ?? spyStore();
    const Class = defineActor({ state: () => ({ count: 0 }), ...definition });
    const { errors, options } = openToAll({ actors: { c: Class }, store, ...more });
    const server = createActorServer(options);
    const send = (path, init, upgrader) =>
      server.fetch(
        new Request(`http://localhost/c/k/${path}`, { headers: ANN, ...init }),
        upgrader,
      );
    async function connect() {
      const socket = new FakeSocket();
      const upgrader = () => ({ socket, response: new Response() });
      await send("raw/", { headers: { ...ANN, upgrade: "websocket" } }, upgrader);
      return (await settled(), socket);
    }
    /** Holds commits back. The function that it returns lets them go on, or fails them. */
    function stall() {
      const { promise, resolve, reject } = Promise.withResolvers();
      store.before = () => promise;
      return (error) => (store.before = undefined, error ? reject(error) : resolve(), settled());
    }
    const reports = () => errors.map(({ error, source }) => `${source}: ${error.message}`);
    const ref = server.ref("c", "k");
    await ref.create();
    await body({ server, store, ref, send, connect, stall, reports, Class }).finally(server.close);
  });
}

const counting = {
  asks: { count: (c) => c.state.count },
  onRequest(c, request) {
    if (request.method === "POST") return (bump(c), new Response("done"));
    const pull = (controller) => (bump(c), controller.enqueue(utf8(c.state.count)));
    return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }));
  },
  onWebSocket(c, socket) {
    socket.addEventListener("message", () => (socket.send(`${c.state.count + 1}`), bump(c)));
    socket.addEventListener("close", () => bump(c));
  },
};

describe("what a raw handler sends", () => {
  test("a head follows its commit, or is an error", counting, async ({ send, stall }) => {
    let go = stall();
    const first = send("raw/", { method: "POST" });
    assert.equal(await stateOf(first), "pending");
    await go();
    assert.equal(await (await first).text(), "done");
    go = stall();
    const second = send("raw/", { method: "POST" });
    await settled();
    await go(new Error("The disk is full."));
    assert.deepEqual(await refusalOf(second), [503, "STORAGE_ERROR"]);
  });

  test("a chunk follows its commit, or is not sent", counting, async ({ send, stall }) => {
    const body = textReader(await send("raw/"));
    let go = stall();
    const first = body.next();
    assert.equal(await stateOf(first), "pending");
    await go();
    assert.equal(await first, "1");
    go = stall();
    const second = assert.rejects(body.next(), /cut short/);
    await settled();
    await go(new Error("The disk is full."));
    await second;
  });

  test(
    "a message follows its step's commit, or is not sent",
    counting,
    async ({ connect, stall }) => {
      const socket = await connect();
      let go = stall();
      await socket.say("");
      assert.deepEqual(socket.sent, []);
      await go();
      assert.deepEqual(socket.sent, ["1"]);
      go = stall();
      await socket.say("");
      await go(new Error("The disk is full."));
      assert.deepEqual([socket.sent, socket.code], [["1"], 1011]);
    },
  );

  test("a client that does not read is dropped", counting, async ({ connect, reports }) => {
    const socket = Object.assign(await connect(), { bufferedAmount: 2 ** 24 });
    await socket.say("");
    assert.deepEqual([socket.sent, socket.code], [[], 1008]);
    assert.match(reports()[0], /maxBufferedBytes/);
  });
});

describe("raw handlers and the actor's life", () => {
  const log = [];
  const logging = { ...counting, idleMs: 1, destroy: () => log.push("asleep") };
  const naps = () => new Promise((resolve) => setTimeout(resolve, 30)).then(() => log.length);
  test("an open socket or body keeps it awake", logging, async ({ connect, send }) => {
    const socket = await connect();
    log.length = 0;
    assert.equal(await naps(), 0);
    const body = textReader(await send("raw/"));
    socket.close(1000);
    assert.equal(await naps(), 0);
    await body.cancel();
    await until(() => log.length);
  });

  test(
    "closing ends a socket at once, and stores what its listener does",
    counting,
    async ({ connect, server, store, reports }) => {
      const socket = await connect();
      const commits = store.commits.length;
      assert.notEqual(await stateOf(server.close()), "pending");
      assert.deepEqual([socket.code, store.commits.length - commits, reports()], [1001, 1, []]);
    },
  );

  let signal;
  const endless = { onRequest: (c) => (signal = c.signal, new Response(new ReadableStream())) };
  test("closing cuts a body after pendingTimeoutMs", endless, async ({ send, server }) => {
    const reading = assert.rejects((await send("raw/")).text());
    const closing = server.close();
    assert.equal(signal.aborted, false);
    await Promise.all([closing, reading]);
    assert.equal(signal.aborted, true);
  }, { pendingTimeoutMs: 10 });

  const crashing = { ...counting, asks: { crash: (c) => c.crash() } };
  test("a change after a crash is reported", crashing, async ({ connect, ref, reports }) => {
    await connect();
    await ref.ask("crash");
    await until(() => /after its instance had ended/.test(reports()));
  });

  let goOn;
  const waiting = {
    ...counting,
    init: (c) => settled().then(() => c.set({ count: 10 })),
    asks: { wait: () => new Promise((resolve) => goOn = resolve), count: (c) => c.state.count },
    onRequest: async (c, { url }) =>
      Response.json(url.endsWith("ask") ? await c.self.ask("count") : c.state.count),
  };
  test("they wait for init, and for no ask", waiting, async ({ send, ref }) => {
    await ref.destroy();
    const asking = ref.ask("wait");
    assert.equal(await (await send("raw/")).json(), 10);
    const behind = send("raw/ask");
    assert.equal(await stateOf(behind), "pending");
    goOn();
    assert.deepEqual([await (await behind).json(), await asking], [[10, null], [undefined, null]]);
  });

  test(
    "a listener's change is not taken for a waiting ask's",
    waiting,
    async ({ connect, send, store }) => {
      const socket = await connect();
      const asking = send("ask/wait", {
        method: "POST",
        headers: { ...ANN, "idempotency-key": "a" },
      });
      await settled();
      await socket.say("");
      assert.deepEqual(socket.sent, ["11"]);
      // A mark that the ask had begun would keep it from running again after a kill.
      assert.doesNotMatch(`${Object.keys(await store.rows("c/k"))}`, /caller/);
      goOn();
      await asking;
    },
  );

  const once = { ...counting, authorize: (c) => !c.state.count };
  test("a handler may end its own caller's access", once, async ({ send }) => {
    assert.equal(await (await send("raw/", { method: "POST" })).text(), "done");
    assert.deepEqual(await refusalOf(send("raw/", { method: "POST" })), [403, "FORBIDDEN"]);
  });

  const uploading = {
    authorize: (c) => !c.state.count,
    asks: { bump, slowly: atomic((c) => settled().then(() => bump(c))), note() {} },
    async onRequest(c, request) {
      const name = new URL(request.url).search.slice(1);
      if (name) await c.self.ask(name);
      c.set({ text: await request.text() });
      return new Response(c.state.text);
    },
  };
  function upload(send, name) {
    const { readable, writable } = new TransformStream();
    const response = send(`raw/?${name}`, { method: "PUT", body: readable, duplex: "half" });
    const end = () => new Response("late").body.pipeTo(writable).catch(() => {});
    return { response, end };
  }
  for (const name of ["bump", "slowly"]) {
    test(`and so may its ask "${name}", before the body`, uploading, async ({ send, ref }) => {
      const { response, end } = upload(send, name);
      await ref.waitFor("count", Boolean);
      end();
      assert.equal(await (await response).text(), "late");
    });
  }
  test("another's change ends an upload", uploading, async ({ send, ref, store, reports }) => {
    const { response, end } = upload(send, "note");
    await settled();
    await ref.ask("bump");
    end();
    assert.deepEqual(await refusalOf(response), [403, "FORBIDDEN"]);
    assert.doesNotMatch(JSON.stringify(await store.rows("c/k")), /late/);
    assert.deepEqual(reports(), []);
  });

  for (const onWebSocket of [(c) => c.fail("NO"), (c) => Promise.resolve(c.fail("NO"))]) {
    test(`${onWebSocket} closes the socket`, { onWebSocket }, async ({ connect, reports }) => {
      assert.deepEqual([(await connect()).code, reports()], [1008, []]);
    });
  }

  const habitual = { onWebSocket: (_, socket) => socket.onmessage = () => {} };
  test("a listener that would never be called is refused", habitual, async (bench) => {
    assert.equal((await bench.connect()).code, 1011);
    assert.match(`${bench.reports()}`, /given to addEventListener/);
  });
});

describe("raw handlers and the server", () => {
  const passing = { onRequest: (_, { headers }) => fetch(headers.get("x-from")) };
  test("a compressed response from fetch is passed on", passing, async ({ send }) => {
    const upstream = createServer((_, response) =>
      response.setHeader("content-encoding", "gzip").end(gzipSync("fern"))
    );
    await new Promise((resolve) => upstream.listen(0, "127.0.0.1", resolve));
    try {
      const from = `http://127.0.0.1:${upstream.address().port}`;
      const response = await send("raw/", { headers: { ...ANN, "x-from": from } });
      const encoding = response.headers.get("content-encoding");
      assert.deepEqual([encoding, await response.text()], [null, "fern"]);
    } finally {
      upstream.close();
      upstream.closeAllConnections();
    }
  });

  const miscounted = { onRequest: () => new Response("é", { headers: { "content-length": "1" } }) };
  test("a wrong Content-Length is reported", miscounted, async ({ send, reports }) => {
    await assert.rejects((await send("raw/")).text());
    assert.match(`${reports()}`, /Content-Length must be the number of its body's bytes/);
  });

  test("a socket or body is one of maxConnections", counting, async ({ connect, send }) => {
    const [socket, body] = [await connect(), textReader(await send("raw/"))];
    assert.deepEqual(await refusalOf(send("raw/")), [503, "MAILBOX_FULL"]);
    await body.cancel();
    socket.close(1000);
    await settled();
    assert.deepEqual([(await connect()).code, (await send("exists")).status], [undefined, 200]);
  }, { limits: { maxConnections: 2 } });

  const reading = { onRequest: async (_, request) => new Response(await request.text()) };
  test("a body of unknown length is cut at maxBodyBytes", reading, async ({ send, reports }) => {
    const post = (text) =>
      send("raw/", { method: "POST", body: new Response(text).body, duplex: "half" });
    assert.equal(await (await post("four")).text(), "four");
    assert.deepEqual(await refusalOf(post("five!")), [413, "TOO_LARGE"]);
    await settled();
    assert.deepEqual(reports(), []);
  }, { limits: { maxBodyBytes: 4, maxMessageBytes: 2 } });

  const deaf = { onWebSocket() {} };
  test("messages that nobody reads are not kept without end", deaf, async ({ connect }) => {
    const socket = await connect();
    await socket.say("x".repeat(200));
    assert.equal(socket.code, 1008);
  }, { limits: { maxBufferedBytes: 100 } });

  const unseen = { authorize: () => assert.fail("The rule was asked.") };
  test(
    "without the handler there is a 404, and no rule is asked",
    deaf,
    async ({ send, reports }) => {
      const response = await send("raw/x");
      assert.equal(response.status, 404);
      assert.match(
        (await response.json()).error.errmsg,
        /"c\/k" is not an actor that has onRequest/,
      );
      assert.deepEqual(reports(), []);
    },
    unseen,
  );

  const wrong = {
    onRequest: (_, { url }) =>
      url.endsWith("text")
        ? new Response(new ReadableStream({ start: (controller) => controller.enqueue("text") }))
        : { ok: true },
    onWebSocket: (_, socket) => socket.send({ ok: true }),
  };
  test("a mistake is named to onError", wrong, async ({ send, connect, reports }) => {
    assert.deepEqual(await refusalOf(send("raw/")), [500, "HANDLER_ERROR"]);
    await assert.rejects((await send("raw/text")).text());
    assert.equal((await connect()).code, 1011);
    assert.match(
      reports().join("\n"),
      /^onRequest: .*a Response.*\nonRequest: .*TextEncoderStream.*\nonWebSocket: .*a string.*$/,
    );
  });

  it("a frame of the bridge cannot pass for a request", async () => {
    const actions = [];
    const authorize = ({ action }) => actions.push(action) > 0;
    const site = await startServer({ actors: { c: defineActor(counting) }, authorize });
    const client = await rawClient(site.url, "ann");
    try {
      client.send(["ask", 1, "c/k", "x", null, { op: "request" }]);
      await until(() => client.text.includes("FORBIDDEN"));
      assert.deepEqual(actions, []);
    } finally {
      client.socket.close();
      await client.closed;
      await site.close();
    }
  });

  it("atomic(onRequest) is refused", () => {
    const actors = { c: defineActor({ onRequest: atomic(() => new Response()) }) };
    assert.throws(
      () => createActorServer(openToAll({ actors, store: spyStore() }).options),
      /c's onRequest must be a plain function, which may call an atomic ask/,
    );
  });
});
