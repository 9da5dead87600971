import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { connect as connectTcp } from "node:net";
import { it } from "node:test";
import { WebsocketProvider } from "y-websocket";
import * as Y from "yjs";
import { until } from "../support/async.ts";
import { clientsOf } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { eventually } from "../support/eventually.ts";
import {
  countNumbered,
  MEGABYTE,
  numberedBytes,
  PAGE,
  WEBHOOK_SECRET,
} from "../support/raw_actors.ts";
import { openSocket, refusalOf, textReader } from "../support/raw_clients.ts";
import { data } from "./together.js";

const LARGE = 100 * MEGABYTE;

/** The value of a count that grows, once it has stood still for a while. */
async function standstill(count) {
  let last;
  for (;;) {
    const now = await count();
    if (now && now === last) return now;
    last = now;
    await sleep(250);
  }
}

/** What every host must do with tests/support/raw_actors.ts. `host()` has its `url` and `restart`. */
export function rawContract(host) {
  function test(title, body) {
    it(title, { timeout: 60_000 }, async () => {
      const [url, key] = [`${host().url}/any/raw/mount`, crypto.randomUUID()];
      const site = clientsOf(url);
      const at = (rest, type = "site") => `${url}/${type}/${key}/raw/${rest}`;
      const ref = (type = "site") => site.connect("ann").ref(type, key);
      await body({
        key,
        at,
        ref,
        ask: async (name, payload = null) =>
          (await site.http("ann", `site/${key}/ask/${name}`, payload))[1].data,
        get: (rest, { as = "ann", type, ...init } = {}) =>
          fetch(at(rest, type), {
            ...init,
            headers: { ...as && { authorization: `Bearer ${as}` }, ...init.headers },
          }),
        socket: (rest = "chat", as = "ann") => openSocket(at(`${rest}?access_token=${as}`)),
        /** HTTP by hand, since a runtime's `fetch` may read and buffer ahead. */
        tcp(method, rest, ...headers) {
          const { host, hostname, port, pathname, search } = new URL(at(rest));
          const tcp = connectTcp(Number(port), hostname).on("error", () => {});
          const lines = [`host: ${host}`, "authorization: Bearer ann", ...headers, "", ""];
          tcp.write([`${method} ${pathname}${search} HTTP/1.1`, ...lines].join("\r\n"));
          return tcp;
        },
      }).finally(site.close);
    });
  }

  test("a request reaches onRequest with its caller, method, path and query", async ({ get, key }) => {
    const headers = { "x-forwarded-prefix": "/forged" };
    assert.deepEqual(await (await get("a/%62%20c?x=%2f+1", { method: "PUT", headers })).json(), {
      key,
      caller: "ann",
      method: "PUT",
      path: "/a/b%20c?x=%2f+1",
      prefix: `/any/raw/mount/site/${key}/raw`,
    });
    const link = await (await get("a?x=1&access_token=bob", { as: null })).json();
    assert.deepEqual([link.caller, link.path], ["bob", "/a?x=1"]);
  });

  test("a response keeps its status, headers and bytes", async ({ get }) => {
    const moved = await get("cookies", { redirect: "manual" });
    assert.deepEqual(
      [
        moved.status,
        moved.headers.get("location"),
        moved.headers.getSetCookie(),
        await moved.text(),
      ],
      [302, "/there", ["a=1", "b=2"], ""],
    );
    const text = await get("text");
    assert.match(text.headers.get("content-type"), /^text\/plain/);
    assert.deepEqual([text.headers.get("cache-control"), await text.text()], ["no-store", "hello"]);
    assert.equal((await get("empty")).status, 204);
    assert.equal(await (await get("text", { method: "HEAD" })).text(), "");
    const body = Uint8Array.from({ length: 256 }, (_, byte) => byte);
    assert.deepEqual(
      new Uint8Array(await (await get("echo", { method: "POST", body })).arrayBuffer()),
      body,
    );
  });

  test("the rest of a path is never another route, actor or name", async ({ get, key, ref }) => {
    for (const rest of ["ask/crash", "x/snapshot", "site/other/raw/x", "ledger/k/ask/pay", ""]) {
      const seen = await (await get(rest, { method: "POST" })).json();
      assert.deepEqual([seen.key, seen.path], [key, `/${rest}`]);
    }
    for (const rest of ["admin", "%61dmin", "x/../admin", "x/%2e%2E/admin"]) {
      assert.deepEqual(await refusalOf(get(rest)), [403, "FORBIDDEN"], rest);
    }
    for (const rest of ["x/..%2Fadmin", "x%5Cy", "%00", "%E0"]) {
      assert.deepEqual(await refusalOf(get(rest)), [400, "BAD_REQUEST"], rest);
    }
    const beyond = get(`ledger/${key}/ask/pay`, { type: "ledger", method: "POST" });
    assert.deepEqual(await refusalOf(beyond), [404, "UNSUPPORTED_ASK"]);
    assert.equal(await data(ref("ledger").exists()), false);
  });

  test("a refused request or socket creates nothing", async ({ get, socket, ref }) => {
    assert.deepEqual(await refusalOf(get("note", { as: null })), [401, "UNAUTHENTICATED"]);
    assert.deepEqual(await refusalOf(get("admin")), [403, "FORBIDDEN"]);
    assert.deepEqual(await refusalOf(get("note", { as: "eve" })), [403, "FORBIDDEN"]);
    const foreign = { headers: { origin: "https://other.example" } };
    assert.deepEqual(await refusalOf(get("note", foreign)), [403, "FORBIDDEN"]);
    for (const who of [["chat", ""], ["admin", "ann"], ["chat", "eve"]]) {
      assert.equal(await socket(...who).opened, false);
    }
    assert.equal(await data(ref().exists()), false);
    assert.deepEqual(await refusalOf(get("x", { type: "vault" })), [404, "ACTOR_NOT_FOUND"]);
    assert.equal(await data(ref("vault").exists()), false);
    await data(ref("vault").create());
    assert.equal(await (await get("x", { type: "vault" })).text(), "inside");
  });

  test("a listed origin may use any method and header", async ({ get }) => {
    const asks = {
      "access-control-request-method": "PUT",
      "access-control-request-headers": "x-a",
    };
    const { headers } = await get("x", {
      as: null,
      method: "OPTIONS",
      headers: { origin: PAGE, ...asks },
    });
    const allowed = ["origin", "methods", "headers"].map((what) =>
      headers.get(`access-control-allow-${what}`)
    );
    assert.deepEqual(allowed, [PAGE, "PUT", "x-a"]);
    const response = await get("text", { headers: { origin: PAGE } });
    assert.deepEqual([response.headers.get("access-control-allow-origin"), await response.text()], [
      PAGE,
      "hello",
    ]);
  });

  test("what a handler throws stays on the server, and c.fail does not", async ({ get, socket, ask }) => {
    const thrown = await get("throw");
    assert.deepEqual([thrown.status, await thrown.json()], [500, {
      error: { errcode: "HANDLER_ERROR", errmsg: "The handler failed." },
    }]);
    const failed = await get("fail");
    assert.deepEqual([failed.status, (await failed.json()).error.errdata], [422, { left: 0 }]);
    const chat = socket();
    await chat.next();
    chat.send("throw");
    assert.deepEqual(await chat.closed, [1011, "The handler failed."]);
    const feed = textReader(await get("feed"));
    await feed.next();
    await ask("spoil");
    await assert.rejects(feed.next(), (error) => !/secret/.test(error.message));
  });

  test("a body is sent piece by piece while asks go on, until the client leaves", async ({ tcp, ask }) => {
    const client = tcp("GET", "feed");
    let text = "";
    client.on("data", (chunk) => text += chunk);
    await until(() => text.includes("open"));
    await ask("feed", "more");
    await until(() => text.includes("more"));
    client.destroy();
    // Some runtimes notice only when they next write.
    await eventually(
      async () => (await ask("feed", "."), assert.equal((await ask("stats")).aborted, 1)),
      10_000,
    );
  });

  test("a socket carries text and bytes in order, and both closes", async ({ socket, ask }) => {
    const chat = socket("late");
    await chat.opened;
    const messages = [
      "",
      'greenroom-raw ["close",4000,""]',
      "greenroom-ping",
      "é🌿",
      new Uint8Array(),
      new Uint8Array([0, 255]),
      new Uint8Array(MEGABYTE / 2).fill(7),
      "note",
    ];
    for (const message of messages) chat.send(message);
    for (const message of ["ann at /late", ...messages]) {
      assert.deepEqual(await chat.next(), message);
    }
    await ask("shout", "from an ask");
    assert.equal(await chat.next(), "from an ask");
    chat.close(4000, "Bye.");
    await eventually(
      async () => assert.deepEqual(await ask("notes"), ["note", [4000, "Bye.", true]]),
      10_000,
    );
    const brief = socket("brief");
    assert.deepEqual([await brief.closed, brief.heard], [[4001, "That was all."], [
      "ann at /brief",
    ]]);
  });

  test("a client is held to the limits", async ({ socket, tcp }) => {
    const [large, fast] = [socket(), socket()];
    await Promise.all([large.next(), fast.next()]);
    large.send("x".repeat(MEGABYTE + 1));
    // Bun drops the connection without a word.
    assert.match(`${(await large.closed)[0]}`, globalThis.Bun ? /1009|1006/ : /1009/);
    assert.deepEqual(large.heard, []);
    // One too many and no more, since Deno's client loses the close code if it is still sending.
    let closed = false;
    fast.closed.then(() => closed = true);
    while (!closed) {
      for (let count = 0; count < 21; count++) fast.send("x");
      await until(() => closed || fast.heard.length === 21);
      fast.heard.length = 0;
    }
    assert.deepEqual(await fast.closed, [1008, "More than 20 messages a second."]);
    const declared = tcp("POST", "upload", `content-length: ${102 * MEGABYTE}`);
    declared.write("x");
    assert.match(`${await once(declared, "data")}`, /^HTTP\/1.1 413/);
    declared.destroy();
  });

  test("a socket and a body end when their caller expires, or is no longer allowed", async ({ socket, get, ask }) => {
    await ask("notes");
    const [bob, brief, ann] = ["bob", "cy~700", "ann"].map((as) => socket("chat", as));
    const feeds = await Promise.all(
      ["bob", "cy~700"].map(async (as) => textReader(await get("feed", { as }))),
    );
    await Promise.all([bob, brief, ann, ...feeds].map((client) => client.next()));
    await ask("ban", "bob");
    await ask("shout", "not for Bob");
    assert.deepEqual([(await bob.closed)[0], bob.heard], [1008, []]);
    assert.deepEqual(await brief.closed, [1008, "The caller's credentials have expired."]);
    for (const feed of feeds) await assert.rejects(feed.next());
    assert.equal(await ann.next(), "not for Bob");
    ann.close();
  });

  test("a crash and an erasure end sockets and bodies", async ({ socket, get, ask, ref }) => {
    const erase = async () => assert.deepEqual(await (await get("erase")).json(), { erased: true });
    for (const end of [() => ask("crash"), erase]) {
      const [chat, feed] = [socket(), textReader(await get("feed"))];
      await Promise.all([chat.next(), feed.next()]);
      await end();
      assert.deepEqual(await chat.closed, [1011, "The actor has stopped."]);
      await assert.rejects(feed.next());
    }
    assert.equal(await data(ref().exists()), false);
  });

  test("a webhook's signature is checked over the raw body, and it then tells", async ({ get, ref }) => {
    const body = '{ "amount" :\t7,\r\n "by": "Zoë" }\n';
    const signature = createHmac("sha256", WEBHOOK_SECRET).update(body).digest("base64");
    const post = (body, type = "hook") =>
      get("paid", { as: null, type, method: "POST", body, headers: { "x-signature": signature } });
    assert.deepEqual(await refusalOf(post(JSON.stringify(JSON.parse(body)))), [403, "FORBIDDEN"]);
    assert.deepEqual(await refusalOf(post(body, "site")), [403, "FORBIDDEN"]);
    const accepted = await post(body);
    assert.deepEqual([accepted.status, await accepted.text()], [202, ""]);
    assert.deepEqual(await data(ref("ledger").waitFor("paid", (paid) => paid.length)), [7]);
  });

  test("100 MB go up, no faster than the handler reads", async ({ tcp, ask }) => {
    await ask("shut");
    const client = tcp("POST", "upload", `content-length: ${LARGE}`);
    let [sent, text] = [0, ""];
    client.on("data", (chunk) => text += chunk);
    const sending = (async () => {
      for await (const chunk of numberedBytes(LARGE, (bytes) => sent = bytes)) {
        if (!client.write(chunk)) await once(client, "drain");
      }
    })();
    const unread = await standstill(() => sent);
    await ask("open");
    await sending;
    await until(() => text.includes(`${LARGE}`));
    client.destroy();
    assert.ok(unread < LARGE / 3, `${unread} bytes were taken before the handler read any.`);
  });

  test("100 MB come down, no faster than the client reads", async ({ tcp, get, ask }) => {
    const idle = tcp("GET", `download?bytes=${LARGE}`).pause();
    const unread = await standstill(async () => (await ask("stats")).sent);
    idle.destroy();
    assert.ok(unread < LARGE / 3, `${unread} bytes were made before the client read any.`);
    assert.equal(await countNumbered((await get(`download?bytes=${LARGE}`)).body), LARGE);
  });

  test("a model's answer streams, and is stored when it has ended", async ({ get, ref }) => {
    const answer = textReader(await get("say", { type: "chat", method: "POST", body: "fern" }));
    let text = await answer.next();
    assert.match(text, /^You (said )?$/);
    await data(ref("chat").ask("goOn"));
    for (let piece; (piece = await answer.next()) !== undefined;) text += piece;
    assert.equal(text, "You said fern");
    assert.equal(await data(ref("chat").waitFor("answer", Boolean)), "You said fern");
  });

  test("two y-websocket clients edit one document through a restart", async ({ at }) => {
    const providers = [];
    function join(access_token) {
      const url = at("", "doc").replace("http", "ws").slice(0, -1);
      const options = { params: { access_token }, disableBc: true, maxBackoffTime: 200 };
      providers.push(new WebsocketProvider(url, "yjs", new Y.Doc(), options));
      return providers.at(-1).doc.getText();
    }
    const leave = () =>
      providers.splice(0).forEach((provider) => (provider.destroy(), provider.doc.destroy()));
    const shows = (text, expected) => until(() => `${text}` === expected, 40_000);
    try {
      const [ann, bob] = [join("ann"), join("bob")];
      ann.insert(0, "fern");
      await shows(bob, "fern");
      await host().restart(() => (ann.insert(0, "a "), bob.insert(4, " grows")));
      await Promise.all([ann, bob].map((text) => shows(text, "a fern grows")));
      // With no client left to send it again, it can only come from the store.
      await host().restart(leave);
      await shows(join("cy"), "a fern grows");
    } finally {
      leave();
    }
  });
}
