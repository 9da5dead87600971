import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { assign, createMachine } from "xstate";
import { fromMachine } from "../../adapters/xstate/mod.ts";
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

    const wrappings = {
      result: (_, result) => result,
      field: (_, [, error]) => ({ outcome: [new Map([["error", new Set([error])]])] }),
      sameCode: (c, [, error]) => c.fail(error.errcode, error.errmsg, error.errdata),
      asData: (c, [, error]) => c.fail("DECLINED", "No.", error),
      ownCode: (c, [, error]) => c.fail("DECLINED", error.errmsg, error.errdata),
      thrown: (_, [, error]) => error.errdata,
      cause: (_, [, error]) => new Error(`Declined: ${error.errmsg}`, { cause: error }),
      quoted: (c, [, error]) => c.fail("DECLINED", `Declined: ${error.errmsg}`),
      stack: (_, [, error]) => ({ why: error.errdata.stack }),
      json: (_, [, error]) => JSON.stringify(error),
    };
    const passingOn = {
      fail() {
        throw new Error('The login "s3cret" failed');
      },
      ask: (c) => c.actorOfChild("c", "bank").ask("fail"),
      pass: async (
        c,
        how,
      ) => (c.set({ count: c.state.count + 1 }), wrappings[how](c, await passingOn.ask(c))),
      read: async (c) => (await passingOn.ask(c))[1].errmsg.length,
      async keep(c) {
        const [, error] = await passingOn.ask(c);
        c.set({ note: { error, thrown: error.errdata } });
        c.publish("added", [error, error.errdata]);
      },
      async passBusy(c) {
        const [, error] = await passingOn.ask(c);
        return c.fail("TIMEOUT", error.errmsg, { error });
      },
      kept: (c) => c.state.note,
      own: (c) => c.fail("DECLINED", "Over the limit.", new RangeError("At most 5")),
    };
    const textOf = (value) =>
      JSON.stringify(value, (_, part) => {
        if (part instanceof Error) return [part.message, part.stack, part.cause];
        return part instanceof Map || part instanceof Set ? [...part] : part;
      });
    test("what another actor threw stays on the server, however a handler wraps it", {
      definition: { asks: passingOn },
    }, async ({ connect, http, errors }) => {
      const ref = connect("u1").ref("c", "k");
      for (const how in wrappings) {
        const once = () => http("u1", "c/k/ask/pass", how, { "idempotency-key": how });
        const seen = [await ref.ask("pass", how), await http("u1", "c/k/ask/pass", how)];
        for (const reply of [...seen, await once(), await once()]) {
          assert.doesNotMatch(textOf(reply), /s3cret| at /, how);
          assert.match(textOf(reply), /The handler failed|DECLINED/, how);
        }
      }
      assert.deepEqual(await ref.ask("read"), ['The login "s3cret" failed'.length, null]);
      assert.ok(errors.some(({ error }) => /s3cret/.test(error.message)));
    });

    test("nor in a message that was set aside", {
      definition: { asks: passingOn },
      queue: { maxAttempts: 1 },
    }, async ({ connect }) => {
      const ref = connect("u1").ref("c", "k");
      await ref.send("passBusy");
      const { error } = await until(async () => (await ref.failedMessages())[0][0]);
      assert.deepEqual([error.errmsg, error.errdata.error.errdata], [
        "The handler failed.",
        undefined,
      ]);
    });

    for (const view of [undefined, ({ value }) => value]) {
      test(`nor does it leave in a topic or a later reply, ${view ? "with" : "without"} a view`, {
        definition: { asks: passingOn },
        view,
      }, async ({ connect, http }) => {
        const ref = connect("u1").ref("c", "k");
        const [notes, events] = [record(ref, "note"), record(ref, "added")];
        await ref.waitFor("note");
        await ref.ask("keep");
        await until(() => events.length);
        const later = [await ref.ask("kept"), await http("u1", "c/k/snapshot?topic=note")];
        for (const seen of [notes, events, ...later]) {
          assert.doesNotMatch(textOf(seen), /s3cret| at /);
          assert.match(textOf(seen), /HANDLER_ERROR/);
        }
      });
    }

    test("an Error that a handler returns arrives without the server's stack", {
      definition: { asks: passingOn },
    }, async ({ connect }) => {
      const [, { errmsg, errdata }] = await connect("u1").ref("c", "k").ask("own");
      assert.deepEqual([errmsg, errdata instanceof RangeError, errdata.stack], [
        "Over the limit.",
        true,
        "RangeError: At most 5",
      ]);
    });

    test("view withholds an event that has no payload, or passes it on", {
      definition: { asks: { ping: (c) => (c.publish("added"), c.set({ count: 1 })) } },
      view({ caller, topic, value }) {
        if (topic !== "added" || caller.id === "plain") return value;
        if (caller.id === "careful") return value === undefined ? value : value.amount;
      },
    }, async ({ connect }) => {
      const refs = ["plain", "careful", "outsider"].map((id) => connect(id).ref("c", "k"));
      const heard = refs.map((ref) => record(ref, "added"));
      const counts = refs.map((ref) => record(ref, "count"));
      await until(() => counts.every((seen) => seen.length));
      await refs[0].ask("ping");
      await until(() => counts.every((seen) => seen.at(-1) === 1));
      assert.deepEqual(heard, [[undefined], [undefined], []]);
    });

    const table = createMachine({
      context: { knocks: 0, hands: { u1: "two", u2: "s3cret" } },
      on: { knock: { actions: assign({ knocks: ({ context }) => context.knocks + 1 }) } },
    });
    test("a machine's reply and snapshot hold only what view shows of its topics", {
      actors: { c: fromMachine(table) },
      view({ caller, topic, value }) {
        if (topic !== "context" || caller.id === "dealer") return value;
        if (caller.id === "broken") throw new Error("No view");
        return { ...value, hands: value.hands[caller.id] };
      },
    }, async ({ connect, http }) => {
      const ref = connect("u1").ref("c", "k");
      const once = () => http("u1", "c/k/ask/knock", {}, { "idempotency-key": "same" });
      const states = [
        (await ref.ask("knock"))[0],
        (await http("u1", "c/k/ask/knock", {}))[1].data,
        (await once())[1].data,
        (await once())[1].data,
        (await ref.waitFor("snapshot"))[0],
        (await http("u1", "c/k/snapshot?topic=snapshot"))[1].actors["c/k"].snapshot,
      ];
      assert.deepEqual(
        states.map(({ context }) => context),
        [1, 2, 3, 3, 3, 3].map((knocks) => ({ knocks, hands: "two" })),
      );
      assert.deepEqual(await connect("broken").ref("c", "k").ask("knock"), [
        { value: {}, context: undefined, status: "active", output: undefined },
        null,
      ]);
      const [whole] = await connect("dealer").ref("c", "k").waitFor("snapshot");
      assert.deepEqual([whole.children, whole.context.hands.u2], [{}, "s3cret"]);
    });

    const undealt = createMachine({
      context: { hands: {} },
      invoke: { id: "dealer", src: createMachine({ context: { deck: "s3cret" } }) },
    });
    const rules = {
      copies: (topic, value) => topic === "context" ? { ...value } : value,
      deletes(topic, value) {
        if (topic === "context") { for (const id in value.hands) delete value.hands[id]; }
        return value;
      },
      later: (topic, value) => topic === "context" && value.hands.u2 ? {} : value,
      output: (topic, value) => topic === "output" ? undefined : value,
      byType: (_, value) => typeof value === "string" ? "hidden" : value,
    };
    test("a machine's snapshot is cut down by a rule that has nothing to hide yet", {
      actors: { c: fromMachine(undealt) },
      view: ({ caller, topic, value }) =>
        caller.id in rules ? rules[caller.id](topic, value) : value,
    }, async ({ connect, http, errors }) => {
      const read = async (id) => [
        (await connect(id).ref("c", "k").waitFor("snapshot"))[0],
        (await http(id, "c/k/snapshot?topic=snapshot"))[1].actors["c/k"].snapshot,
      ];
      for (const id in rules) {
        for (const seen of await read(id)) {
          assert.deepEqual(Object.keys(seen), ["value", "context", "status", "output"], id);
        }
      }
      for (const seen of await read("dealer")) assert.match(textOf(seen), /s3cret/);
      assert.deepEqual(errors, []);
    });

    test("the path of what cannot be stored stays in the server's log", {
      definition: { asks: { deal: (c) => c.set({ note: { s3cret() {} } }) } },
    }, async ({ connect, http, errors }) => {
      const seen = [
        await connect("u1").ref("c", "k").ask("deal"),
        await http("u1", "c/k/ask/deal", 0),
      ];
      assert.deepEqual([seen[0][1].errcode, seen[1][0]], ["NOT_SERIALIZABLE", 500]);
      assert.doesNotMatch(textOf(seen), /s3cret/);
      assert.ok(errors.some(({ error }) => /note\.s3cret/.test(error.errmsg)));
    });

    test(
      "a link cannot give an actor its input",
      { origins: ["https://app.example"] },
      async ({ url, http }) => {
        const cookie = { authorization: "Cookie u1" };
        const links = [
          { "sec-fetch-site": "cross-site" },
          { "sec-fetch-site": "same-site" },
          { "sec-fetch-site": "none" },
          { "sec-fetch-site": "same-origin", "sec-fetch-dest": "image" },
          { ...cookie, "referer": "https://other.example/page" },
          { ...cookie, "user-agent": "Mozilla/5.0" },
        ];
        const calls = [
          {},
          cookie,
          { "sec-fetch-site": "same-origin", "sec-fetch-dest": "empty" },
          { "sec-fetch-site": "cross-site", "origin": "https://app.example" },
          { ...cookie, "user-agent": "Mozilla/5.0", "referer": `${url}/page` },
        ];
        const read = (key, input, headers) =>
          http("u1", `c/${key}/snapshot?topic=count${input}`, undefined, headers);
        for (const headers of links) assert.equal((await read(0, "&input=666", headers))[0], 403);
        for (const [key, headers] of calls.entries()) {
          assert.deepEqual((await read(key, "&input=7", headers))[1].actors[`c/${key}`], {
            count: 7,
          });
        }
        assert.equal((await read(0, "", links[0]))[0], 200);
      },
    );

    const lobby = createMachine({
      context: { log: [] },
      on: {
        "*": {
          actions: assign({
            log: ({ context, event }) => [...context.log, `${event.type} ${event.caller?.id}`],
          }),
        },
      },
    });
    test("a machine hears of its real callers and connections, which no client can forge", {
      actors: { c: fromMachine(lobby, { withCaller: true, connectionEvents: true }) },
    }, async ({ connect, http }) => {
      const [guest, other, forged] = [connect("u1"), connect("u2"), { caller: { id: "admin" } }];
      const [ref, theirs] = [guest.ref("c", "k"), other.ref("c", "k")];
      const contexts = record(ref, "context");
      await until(() => contexts.at(-1)?.log.length);
      await ref.ask("wave", forged);
      await http("u3", "c/k/ask/wave", forged);
      await theirs.send("wave", forged);
      await until(() => contexts.at(-1).log.length === 4);
      for (const type of ["greenroom.connect", "greenroom.disconnect", "xstate.delay"]) {
        assert.equal(await codeOf(theirs.ask(type, forged)), "UNSUPPORTED_ASK");
      }
      await guest.close();
      const log = await until(async () => {
        const [{ context }] = await theirs.ask("look");
        return context.log.includes("greenroom.disconnect u1") && context.log;
      });
      assert.deepEqual(log.filter((line) => line !== "look u2"), [
        "greenroom.connect u1",
        "wave u1",
        "wave u3",
        "wave u2",
        "greenroom.disconnect u1",
      ]);
    });

    test("over HTTP, every key reaches its own actor when written as JSON", {
      definition: { asks: { key: (c) => c.key } },
    }, async ({ http }) => {
      const reach = (text) => http("u1", `c/${encodeURIComponent(text)}/ask/key`, 0);
      for (const key of ["Dune", '"Dune"', "[draft] plan", '["a"]', ["a"], "", ".", "..", "a/b"]) {
        assert.deepEqual(await reach(JSON.stringify(key)), [200, { data: key }]);
      }
      const [status, { error }] = await reach("[draft] plan");
      assert.equal(status, 400);
      assert.match(error.errmsg, /write such a string as a JSON string/);
    });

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
