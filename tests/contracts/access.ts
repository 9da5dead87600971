import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { codeOf, record } from "../support/actors.ts";
import { until } from "../support/async.ts";
import { counterClass } from "../support/durable.ts";
import { rawClient } from "../support/clients.ts";

const asks = {
  who: (c) => c.caller,
  noteCaller: (c) => c.set({ note: c.caller.id }),
  throw() {
    throw new Error("s3cret");
  },
  crash: (c) => c.crash(new Error("s3cret")),
  tell: (c, to) => c.publish("added", { to }),
};

/** Who may do and see what, on any kind of server. `start` is as `startServer`. */
export function accessContract(name, start) {
  const test = (title, options, body) =>
    it(title, async () => {
      const log = [];
      const site = await start({
        actors: { c: counterClass(log, { asks, ...options.definition }) },
        ...options,
      });
      await body({ ...site, log }).finally(site.close);
    });

  /** Tries every way in, and gives each one's error code. */
  async function tryEverything({ connect, http }, token) {
    const ref = connect(token).ref("c", "k");
    const options = { timeoutMs: 10_000 };
    const bySocket = [
      ref.ask("add"),
      ref.send("add"),
      ref.destroy(),
      ref.failedMessages(),
      ref.discard(1),
    ];
    const codes = await Promise.all(bySocket.map(codeOf));
    if (codes[0] !== "UNAUTHENTICATED") {
      codes.push(await codeOf(ref.waitFor("count", undefined, options)));
    }
    for (
      const [path, body] of [["ask/add", 1], ["send/add", 1], ["snapshot?topic=count"], [
        "snapshot?until=count&equals=0",
      ]]
    ) {
      codes.push((await http(token, `c/k/${path}`, body))[1].error?.errcode);
    }
    return [...new Set(codes)];
  }

  describe(`access: ${name}`, () => {
    const denials = {
      "false": () => false,
      "nothing": () => {},
      "a truthy value": () => "yes",
      "a promise of one": () => Promise.resolve(1),
      "a throw": () => JSON.parse("{"),
      "a rejection": () => Promise.reject(new Error("Down")),
      "no answer": () => new Promise(() => {}),
    };
    for (const [answer, authorize] of Object.entries(denials)) {
      test(`${answer} from authorize denies everything, before any actor is made`, {
        authorize,
        pendingTimeoutMs: 20,
      }, async (site) => {
        assert.deepEqual([await tryEverything(site, "u1"), site.log, site.store.commits], [
          ["FORBIDDEN"],
          [],
          [],
        ]);
      });
    }

    const strangers = {
      "null": () => null,
      "a throw": () => JSON.parse("{"),
      "no id": () => ({ type: "client" }),
      "true": () => true,
    };
    for (const [answer, authenticate] of Object.entries(strangers)) {
      test(`${answer} from authenticate lets nobody in`, { authenticate }, async (site) => {
        assert.deepEqual([await tryEverything(site, "u1"), site.log], [["UNAUTHENTICATED"], []]);
      });
    }

    const asked = [];
    test("authorize is told the caller, the actor, the action and the name, every time", {
      authorize: (request) => !!asked.push(request),
    }, async ({ connect, http }) => {
      const ref = connect("u1").ref("c", ["a", "b"]);
      await Promise.all([
        ref.ask("get"),
        ref.ask("get"),
        ref.send("add"),
        ref.waitFor("count"),
        ref.resend(1),
        ref.destroy(),
      ]);
      await http(
        "u1",
        `c/${encodeURIComponent('["a", "b"]')}/snapshot?topic=note&until=count&equals=0`,
      );
      const expected = [
        "subscribe count",
        "ask get",
        "ask get",
        "send add",
        "destroy resend",
        "destroy destroy",
        "subscribe note",
        "subscribe count",
      ];
      assert.deepEqual(asked.map(({ action, name }) => `${action} ${name}`), expected);
      for (const { caller, type, key } of asked) {
        assert.deepEqual([caller, type, key], [{ id: "u1", type: "client" }, "c", ["a", "b"]]);
      }
    });

    let delay = 30;
    const slowFirst = () =>
      new Promise((resolve) => setTimeout(resolve, delay = Math.max(delay - 10, 0), true));
    test("an async rule does not reorder asks", { authorize: slowFirst }, async ({ connect }) => {
      const ref = connect("u1").ref("c", "k");
      assert.deepEqual(await Promise.all([1, 10, 100].map((amount) => ref.ask("add", amount))), [
        [1, null],
        [11, null],
        [111, null],
      ]);
    });

    test("a topic that is denied does not come along with another's subscription", {
      authorize: ({ caller, name }) => caller.id === "owner" || name !== "note",
    }, async ({ connect, url }) => {
      const owner = connect("owner").ref("c", "k");
      record(owner, "note");
      await owner.ask("set", { note: "s3cret" });
      const guest = await rawClient(url, "guest");
      guest.send(["sub", "c/k", "note"], ["sub", 'c/"k"', "note"], ["sub", "c/k", "count"]);
      await owner.ask("set", { note: "s3cret again", count: 77 });
      await until(() => guest.text.includes("77"));
      assert.doesNotMatch(guest.text, /s3cret/);
      guest.socket.close();
    });

    test(
      "handlers see the caller, which no client can forge",
      {},
      async ({ connect, http, url }) => {
        const [me, forged] = [{ id: "u1", type: "client" }, { id: "admin", type: "service" }];
        const ref = connect("u1").ref("c", "k");
        assert.deepEqual([
          await ref.ask("who", { caller: forged }),
          await http("u1", "c/k/ask/who", { caller: forged }),
        ], [[me, null], [200, { data: me }]]);
        const raw = await rawClient(url, "u1", "admin");
        raw.send(["ask", 1, "c/k", "who", null, { caller: forged, sender: "admin" }, forged]);
        assert.deepEqual(await until(() => raw.frames.find(([kind]) => kind === "reply")), [
          "reply",
          1,
          me,
        ]);
        raw.socket.close();
        await ref.send("noteCaller");
        await ref.waitFor("note", (note) => note === "u1");
      },
    );

    test(
      "one caller cannot get another's stored reply by reusing its ids",
      {},
      async ({ http, url }) => {
        const replies = [];
        for (const token of ["u1", "u2", "u1"]) {
          const raw = await rawClient(url, token, "same-client");
          raw.send(["ask", 1, "c/socket", "add", 1]);
          const [, , count] = await until(() => raw.frames.find(([kind]) => kind === "reply"));
          raw.socket.close();
          replies.push([
            count,
            (await http(token, "c/http/ask/add", 1, { "idempotency-key": "same" }))[1].data,
          ]);
        }
        assert.deepEqual(replies, [[1, 1], [2, 2], [1, 1]]);
      },
    );

    test("no rule gives a client what was stored before a migration", {}, async ({ connect }) => {
      assert.equal(await codeOf(connect("u1").ref("c", "k").stateBeforeMigration()), "FORBIDDEN");
    });

    test("what a handler threw stays in the server's log", {
      queue: { maxAttempts: 1 },
      definition: { init: (c) => c.key === "bad" && asks.throw() },
    }, async ({ connect, http, errors }) => {
      const remote = connect("u1");
      const ref = remote.ref("c", "k");
      await ref.send("throw");
      await until(async () => (await ref.failedMessages())[0].length);
      const seen = [
        await ref.ask("throw"),
        await http("u1", "c/k/ask/throw", 0),
        await ref.failedMessages(),
        await remote.ref("c", "bad").ask("get"),
        await http("u1", "c/bad/snapshot?topic=count"),
      ];
      assert.deepEqual([seen[0][1], seen[1][0], seen[3][1].errcode], [
        { errcode: "HANDLER_ERROR", errmsg: "The handler failed.", errdata: undefined },
        500,
        "ACTOR_FAILED",
      ]);
      assert.doesNotMatch(
        JSON.stringify(seen, (_, value) => value instanceof Error ? value.stack : value),
        /s3cret|\.ts:/,
      );
      assert.deepEqual(
        errors.filter(({ source }) => source === "handler").map(({ error }) => error.message),
        ["s3cret", "s3cret"],
      );
    });

    function view({ caller, topic, value }) {
      if (caller.id === "broken") throw new Error("No view");
      if (topic === "added") return value.to === caller.id ? value : undefined;
      for (const owner of Object.keys(value.private ?? {})) {
        if (owner !== caller.id) delete value.private[owner];
      }
      return value;
    }
    test(
      "view gives each caller its own data: first value, patches, resyncs, events, snapshots and waits",
      { view },
      async ({ connect, http, url }) => {
        const rows = Array.from({ length: 100 }, (_, id) => ({ id }));
        const note = (round) => ({
          rows,
          round,
          private: { u1: `first ${round}`, u2: `s3cret ${round}` },
        });
        const writer = connect("u2").ref("c", "k");
        const theirs = record(writer, "note");
        await writer.ask("set", { note: note(1) });
        const [raw, broken] = [await rawClient(url, "u1"), await rawClient(url, "broken")];
        for (const client of [raw, broken]) {
          client.send(["sub", "c/k", "note"], [
            "sub",
            "c/k",
            "added",
          ]);
        }
        await until(() => raw.text.includes("first 1"));
        await writer.ask("set", { note: note(2) });
        await Promise.all([writer.ask("tell", "s3cret"), writer.ask("tell", "u1")]);
        await until(() => raw.frames.some(([kind]) => kind === "event"));
        raw.send(["sub", "c/k", "note"]);
        await until(() =>
          raw.frames.filter(([kind, , topic]) => kind === "state" && topic === "note").length === 2
        );

        const [, snapshot] = await http("u1", "c/k/snapshot?topic=note");
        const probe = await http(
          "u1",
          `c/k/snapshot?until=note&timeoutMs=20&equals=${
            encodeURIComponent(JSON.stringify(note(2)))
          }`,
        );
        assert.deepEqual([
          snapshot.actors["c/k"].note.private,
          probe[0],
          (await http("broken", "c/k/snapshot?topic=note"))[0],
        ], [{ u1: "first 2" }, 408, 500]);
        assert.ok(raw.frames.some(([kind]) => kind === "patch"));
        assert.doesNotMatch(raw.text + broken.text, /s3cret/);
        assert.deepEqual(theirs.at(-1).private, { u2: "s3cret 2" });
        for (const client of [raw, broken]) client.socket.close();
      },
    );

    test("pages of other origins are refused unless they are listed", {
      origins: ["https://app.example"],
    }, async ({ url, http }) => {
      const statusFrom = async (origin) => (await http("u1", "c/k/ask/get", 0, { origin }))[0];
      const origins = [
        "https://app.example",
        new URL(url).origin,
        "https://app.example.evil",
        "http://app.example",
        "null",
      ];
      assert.deepEqual(await Promise.all(origins.map(statusFrom)), [200, 200, 403, 403, 403]);
      const preflight = await fetch(`${url}/c/k/ask/get`, {
        method: "OPTIONS",
        headers: { origin: origins[0] },
      });
      assert.equal(preflight.headers.get("access-control-allow-origin"), origins[0]);
    });
  });
}
