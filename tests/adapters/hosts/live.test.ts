import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { connect } from "../../../bridge/client/connect.ts";
import { ActorBridgeClient } from "../../../bridge/mod.ts";
import { live, observe } from "../../../core/live/mod.ts";
import { liveTopic } from "../../../core/topics/live_topic.ts";
import { defineActor, event, parseSnapshot } from "../../../mod.ts";
import { until } from "../../support/async.ts";
import { rawClient, tokenIsId } from "../../support/clients.ts";
import { followEvents } from "../../support/events.ts";
import { LIVE_ACTORS, results } from "../../support/live.ts";
import { startServer } from "../../support/server.ts";
import { Sessions } from "../../../bridge/host/sessions.ts";
import { MessagePortTransport } from "../../../bridge/worker/mod.ts";

const Other = defineActor({
  state: () => ({ n: 0 }),
  events: { said: event() },
  authorize: (c, { caller }) => caller.id === "ann" || c.state.n === 0,
  asks: {
    set: (c, n) => (c.set({ n }), c.publish("said", "a\n\nevent: forged")),
    throws: () => Promise.reject(new Error("The password is fern.")),
    quotes: live(async (c) => `It said: ${(await c.ref("other", "x").ask("throws"))[1].errmsg}`),
    long: live((c) => "x".repeat(c.state.n)),
    present: (c) => c.connections.length,
  },
});

function test(title, options, body) {
  it(title, async () => {
    const site = await startServer({ actors: { ...LIVE_ACTORS, other: Other }, ...options });
    await body(site).finally(site.close);
  });
}

const last = (seen, expected) =>
  until(() => JSON.stringify(seen.at(-1)) === JSON.stringify(expected));

describe("live asks behind a server", () => {
  const authorize = async ({ caller, action, name, payload }) =>
    await (name === "sum" && caller.id !== `no-${action}` && payload?.times !== 13);

  test("they need both ask and subscribe, with the payload", { authorize }, async (site) => {
    const as = (id, times) => results(site.connect(id).ref("room", id), "sum", { times });
    await last(as("ann", 1), 0);
    for (const [id, times] of [["no-ask", 1], ["no-subscribe", 1], ["bob", 13]]) {
      await last(as(id, times), "FORBIDDEN");
      const query = `live=sum&payload={"times":${times}}`;
      for (const route of ["snapshot", "events"]) {
        assert.equal((await site.http(id, `room/${id}/${route}?${query}`))[0], 403);
      }
      assert.deepEqual(await site.store.rows(`room/${id}`), {});
    }
  });

  test("another spelling of the name is judged as what it runs", { authorize }, async (site) => {
    const { send, frames, socket } = await rawClient(site.url, "ann");
    const names = {
      '\x01[ "s\\u0075m", {"times": 1, "times": 1.3e1} ]': "FORBIDDEN",
      '\x01["latest",1]': "FORBIDDEN",
      '\x01["sum",{},1]': "BAD_REQUEST",
      '\x01[["sum"]]': "BAD_REQUEST",
      "\x01sum": "BAD_REQUEST",
      '\0c \x01["sum"]': "FORBIDDEN",
      [`\x01["sum",${"[".repeat(70)}${"]".repeat(70)}]`]: "TOO_LARGE",
    };
    for (const [name, code] of Object.entries(names)) {
      send(["sub", "room/k", name, { op: "exists" }]);
      const [kind, , , error] = await until(() => frames.find((frame) => frame[2] === name));
      assert.deepEqual([kind, error.errcode], ["problem", code]);
    }
    socket.close();
  });

  test("a change goes as a patch, and not through view", { view: () => "hidden" }, async (site) => {
    const own = site.server.ref("room", "k");
    for (let line = 0; line < 50; line++) await own.ask("say", `line ${line}`);
    const { send, frames, socket } = await rawClient(site.url, "ann");
    send(["sub", "room/k", liveTopic("latest", 50)]);
    assert.equal((await until(() => frames.find(([kind]) => kind === "state")))[4].data.length, 50);
    await own.ask("say", "new");
    const patch = JSON.stringify(await until(() => frames.find(([kind]) => kind === "patch")));
    assert.ok(patch.includes('"new"') && !patch.includes("line"), patch);
    socket.close();
  });

  test("what a handler throws or is told stays on the server", {}, async (site) => {
    const seen = [];
    for (const [type, name] of [["room", "throws"], ["other", "quotes"]]) {
      observe(site.connect("ann").ref(type, "k"), name, undefined, (result) => seen.push(result));
      seen.push(await site.http("ann", `${type}/k/snapshot?live=${name}`));
    }
    await until(() => seen.length === 4);
    assert.match(JSON.stringify(seen), /The handler failed/);
    assert.doesNotMatch(JSON.stringify(seen), /fern/);
    assert.ok(site.errors.some(({ error }) => /fern/.test(error.message)));
  });

  test("a result that is too large is an error, until it is not", {}, async (site) => {
    const { send, frames, socket } = await rawClient(site.url, "ann");
    send(["hello", 1, 4_096], ["sub", "other/k", liveTopic("long")]);
    await until(() => frames.some(([kind]) => kind === "state"));
    await site.server.ref("other", "k").ask("set", 10_000);
    await until(() => frames.at(-1)[4]?.error?.errcode === "TOO_LARGE");
    await site.server.ref("other", "k").ask("set", 1);
    await until(() => JSON.stringify(frames.at(-1)).includes('"x"'));
    socket.close();
  });

  test("a snapshot has their results, under the names that a client uses", {}, async (site) => {
    await site.server.ref("room", "k").ask("set", { a: 2 });
    const query = 'topic=a&live=sum&payload={"times":3,"plus":1}&live=mine&live=plain';
    const [, body] = await site.http("ann", `room/k/snapshot?${query}`);
    const ref = connect("/actors", { snapshot: parseSnapshot(JSON.stringify(body)) }).ref(
      "room",
      "k",
    );
    assert.deepEqual(ref.peek(liveTopic("sum", { plus: 1, times: 3 })), { data: 7 });
    assert.deepEqual([ref.peek("a"), ref.peek(liveTopic("mine"))], [2, { data: "ann 2" }]);
    assert.equal(ref.peek(liveTopic("plain")).error.errcode, "UNSUPPORTED_ASK");
    assert.equal((await site.http("ann", "room/k/snapshot?topic=a&payload=1"))[0], 400);
  });

  it("a host that takes the name for a topic without a value gives an error", async () => {
    const { port1, port2 } = new MessageChannel();
    const backend = { refuse() {}, subscribe: () => () => {} };
    // It is told another name, as a host that does not know the mark would take it.
    const swap = (text, from, to) => typeof text === "string" ? text.replaceAll(from, to) : text;
    const inner = new MessagePortTransport(port1);
    const host = new Sessions(backend, {
      listen: (listener) =>
        inner.listen({
          ...listener,
          message: (text) => listener.message(swap(text, "\\u0001", "?")),
        }),
      send: (text) => inner.send(swap(text, "?", "\\u0001")),
      close: () => inner.close(),
    }, {});
    const client = new ActorBridgeClient(new MessagePortTransport(port2));
    await last(results(client.remoteRef("app/a"), "sum"), "UNSUPPORTED_ASK");
    client.close();
    host.close();
  });
});

describe("server-sent events", () => {
  test("bring values, events and results, and follow the actor's rule", {}, async (site) => {
    const url = `${site.url}/other/k/events?topic=n&topic=said&live=long`;
    const [ann, bob] = [await followEvents(url, "ann"), await followEvents(url, "bob")];
    assert.equal(ann.response.headers.get("content-type"), "text/event-stream");
    await until(() => ann.events.length === 2 && bob.events.length === 2);
    await site.http("ann", "other/k/ask/set", 2);
    await until(() => ann.events.length === 5 && bob.events.length === 5);
    assert.deepEqual(ann.events, [
      ["value", { topic: "n", value: 0 }],
      ["result", { live: "long", data: "" }],
      ["value", { topic: "n", value: 2 }],
      ["event", { topic: "said", value: "a\n\nevent: forged" }],
      ["result", { live: "long", data: "xx" }],
    ]);
    assert.ok(bob.events.slice(2).every(([, { error }]) => error.errcode === "FORBIDDEN"));
    ann.stop();
    await until(async () => (await site.http("ann", "other/k/ask/present", null))[1].data === 0);
    await site.server.close();
    await bob.ended;
  });

  test("pass through view, and count as a connection", {
    view: ({ value }) => value + 1,
    limits: { maxConnections: 1 },
  }, async (site) => {
    const { events, stop } = await followEvents(`${site.url}/other/k/events?topic=n`, "ann");
    await last(events, ["value", { topic: "n", value: 1 }]);
    assert.equal((await site.http("ann", "other/k/exists"))[0], 503);
    stop();
    await until(async () => (await site.http("ann", "other/k/exists"))[0] === 200);
  });

  test("end with the caller's session, and are not for links", {
    authenticate: (request) => ({ ...tokenIsId(request), expiresAt: Date.now() + 200 }),
  }, async (site) => {
    const { response, ended } = await followEvents(`${site.url}/other/k/events?topic=n`, "ann");
    assert.equal(response.status, 200);
    await ended;
    const link = new Request(`${site.url}/other/k/events?topic=n`, {
      headers: { "authorization": "Bearer ann", "sec-fetch-site": "cross-site" },
    });
    assert.equal((await site.server.fetch(link)).status, 403);
  });

  test(
    "drop a client that does not read",
    { limits: { maxBufferedBytes: 1_000 } },
    async (site) => {
      const headers = { authorization: "Bearer ann" };
      const { body } = await site.server.fetch(
        new Request(`${site.url}/other/k/events?live=long`, { headers }),
      );
      for (const n of [2_000, 2_001]) await site.http("ann", "other/k/ask/set", n);
      await assert.rejects(body.getReader().read(), /too far behind/);
    },
  );
});
