// A server's part in creation and in an actor's own rule: HTTP, its own authorize, and the frames.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import * as main from "../../../mod.ts";
import { togetherActors } from "../../contracts/together_actors.js";
import { codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { rawClient } from "../../support/clients.ts";
import { startServer } from "../../support/server.ts";

function test(title, body, options) {
  it(title, async () => {
    const site = await startServer({ actors: togetherActors(main), ...options });
    await body(site).finally(site.close);
  });
}

describe("a server whose actors have their own rules", () => {
  test("creates, tells whether one exists, and gives members a snapshot, over HTTP", async ({ http, store }) => {
    const codes = async (...args) =>
      (([status, { error }]) => [status, error?.errcode])(await http(...args));
    assert.deepEqual(await http("ann", "board/b/exists"), [200, { data: false }]);
    assert.deepEqual(await codes("ann", "board/b/snapshot?topic=secret"), [404, "ACTOR_NOT_FOUND"]);
    assert.deepEqual(await codes("eve", 'diary/d/snapshot?topic=text&input="ann"'), [
      403,
      "FORBIDDEN",
    ]);
    assert.deepEqual(store.commits, []);
    const create = (key) =>
      codes("ann", "board/b/create", { log: "l" }, { "idempotency-key": key });
    assert.deepEqual([await create("a"), await create("a")], Array(2).fill([201, undefined]));
    assert.deepEqual(await create("b"), [409, "ALREADY_EXISTS"]);
    assert.deepEqual(await codes("eve", "board/b/snapshot?topic=secret"), [403, "FORBIDDEN"]);
    await http("ann", "board/b/ask/invite", "eve");
    assert.deepEqual((await http("eve", "board/b/snapshot?topic=secret"))[1].actors, {
      "board/b": { secret: "" },
    });
    const waiting = codes("eve", 'board/b/snapshot?until=secret&equals="private"');
    assert.deepEqual(await http("ann", "board/b/ask/present", null), [200, { data: [] }]);
    await http("ann", "board/b/ask/remove", ["eve", "private"]);
    assert.deepEqual(await waiting, [403, "FORBIDDEN"]);
  });

  test("repeats the reply of an ask in which the actor has erased itself", async ({ http }) => {
    const leave = () =>
      http("ann", "peer/p/ask/tellAndErase", { lines: [] }, { "idempotency-key": "once" });
    assert.deepEqual([await leave(), await leave()], Array(2).fill([200, { data: "bye" }]));
    assert.deepEqual(await http("ann", "peer/p/exists"), [200, { data: false }]);
  });

  const asked = [];
  test(
    "puts each request to its own authorize first, with a copy of the payload",
    async ({ connect }) => {
      const ref = connect("ann").ref("vault", "v");
      await ref.exists();
      await ref.create(new Date(0));
      await ref.ask("note", { kept: 1 });
      assert.equal(await codeOf(ref.send("note", { bad: 1 })), "FORBIDDEN");
      assert.deepEqual(await ref.waitFor("lines"), [[{ kept: 1 }], null]);
      assert.deepEqual(asked, [
        ["subscribe", "exists", undefined],
        ["create", "create", new Date(0)],
        ["ask", "note", {}],
        ["send", "note", { bad: 1 }],
        ["subscribe", "lines", undefined],
      ]);
    },
    {
      authorize({ action, name, payload }) {
        delete payload?.kept;
        asked.push([action, name, payload]);
        return !payload?.bad;
      },
    },
  );

  test("tells a removed member's client, once for each topic", async ({ connect }) => {
    const errors = [];
    const owner = connect("ann").ref("board", "b");
    await owner.create({ log: "l" });
    await owner.ask("invite", "bob");
    const bob = connect("bob", { onError: (error) => errors.push(error.errcode) }).ref(
      "board",
      "b",
    );
    record(bob, "secret");
    await bob.waitFor("secret");
    await owner.ask("remove", ["bob", "private"]);
    await owner.ask("invite", "eve");
    await bob.exists();
    assert.deepEqual(errors, ["FORBIDDEN"]);
  });

  test("lets no client name a caller, a personal topic or a host's operation", async ({ connect, url }) => {
    const owner = connect("ann").ref("board", "b");
    await owner.create({ log: "l" });
    assert.throws(
      () => connect("eve").ref("board", "b", { caller: { id: "ann" } }),
      /left to the server/,
    );
    const eve = await rawClient(url, "eve");
    const delivery = { lane: "x", asOf: Date.now(), tells: [[1, "invite", '"eve"']] };
    eve.send(
      ["ask", 1, "board/b", "read", null, { caller: { id: "ann", type: "client" } }],
      ["ask", 2, "board/b", "tell", delivery, { op: "tell" }],
      ["sub", "lobby/l", "\0anyone whisper"],
    );
    const answers = () => eve.frames.filter(([kind]) => /fail|problem/.test(kind));
    await until(() => answers().length === 3);
    assert.deepEqual(
      answers().map((frame) => frame.find((field) => field?.errcode).errcode).sort(),
      [
        "FORBIDDEN",
        "FORBIDDEN",
        "UNSUPPORTED_ASK",
      ],
    );
    eve.socket.close();
  });

  test("passes what one connection is sent through its view", async ({ connect }) => {
    const ref = connect("ann").ref("lobby", "l");
    const heard = record(ref, "whisper");
    await ref.ask("whisper", ["ann", "psst"]);
    assert.deepEqual(heard, ["psst for ann", "to all for ann"]);
  }, { view: ({ caller, value }) => `${value} for ${caller.id}` });
});
