import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { inspector } from "../../../devtools/inspector/mod.ts";
import { defineActor } from "../../../mod.ts";
import { openToAll } from "../../support/clients.ts";
import { INSPECTED } from "../../support/inspected_actors.ts";
import { operatorAt } from "../../support/operator.ts";

const HOME = "https://shop.example/api";
const OPS = { authorization: "Bearer ops" };

const Site = defineActor({
  asks: { _inspector: () => "mine" },
  onRequest: () => new Response("mine"),
});

function test(title, more, body) {
  it(title, async () => {
    const actions = [];
    const { errors, options } = openToAll({
      actors: { ...INSPECTED, site: Site },
      store: memoryStore(),
      inspector: inspector({
        allow: ({ id }) => id === "ops",
        onAction: (action) => actions.push(action),
      }),
      ...more,
    });
    const server = createActorServer(options);
    const send = (path, headers, init) =>
      server.fetch(new Request(HOME + path, { headers, ...init }));
    const statusOf = async (...args) => (await send(...args)).status;
    await body({ server, errors, actions, send, statusOf, ops: operatorAt(HOME, server.fetch) })
      .finally(server.close);
  });
}

describe("the way into the inspector", () => {
  test("is not there unless it is configured", { inspector: undefined }, async ({ statusOf }) => {
    assert.deepEqual([await statusOf("/_inspector", OPS), await statusOf("/_inspector/api", OPS)], [
      404,
      404,
    ]);
  });

  test("does not go through authorize", { authorize: () => false }, async ({ ops }) => {
    assert.equal(await ops.call("POST", "actors/desk/a/ask/add"), 1);
  });

  const verdicts = {
    truthy: () => "yes",
    throws: () => JSON.parse(""),
    rejects: () => Promise.reject(new Error("Down")),
    hangs: () => new Promise(() => {}),
  };
  for (const [name, allow] of Object.entries(verdicts)) {
    test(`is shut by an allow that ${name === "truthy" ? "is only truthy" : name}`, {
      inspector: inspector({ allow }),
      pendingTimeoutMs: 5,
    }, async ({ statusOf, errors }) => {
      assert.equal(await statusOf("/_inspector/api", OPS), 403);
      assert.deepEqual(errors.map(({ source }) => source), name === "truthy" ? [] : ["access"]);
    });
  }

  test("is shut to other origins, those that may call the server too", {
    origins: ["https://app.example"],
  }, async ({ server, send, statusOf, actions }) => {
    await server.ref("desk", "a").ask("add");
    for (
      const foreign of [{ origin: "https://app.example" }, { origin: "null" }, {
        referer: "https://app.example/",
      }, { "sec-fetch-site": "same-site" }]
    ) {
      for (
        const [method, path] of [
          ["DELETE", "api/actors/desk/a"],
          ["GET", "api/problems"],
          ["OPTIONS", "api"],
          ["POST", "sign-in"],
          ["POST", "sign-out"],
        ]
      ) {
        const { status, headers } = await send(`/_inspector/${path}`, { ...OPS, ...foreign }, {
          method,
        });
        assert.deepEqual([status, headers.get("access-control-allow-origin")], [403, null]);
      }
      assert.equal(await statusOf("/_inspector", { ...OPS, ...foreign }), 200);
    }
    assert.deepEqual([actions, await server.ref("desk", "a").exists()], [[], [true, null]]);
    assert.equal(await statusOf("/_inspector/api", { ...OPS, origin: "http://shop.example" }), 200);
    assert.equal(await statusOf("/_inspector/api/export", OPS), 405);
  });

  test(
    "keeps an operator's token in a cookie that opens nothing else",
    {},
    async ({ send, statusOf }) => {
      const signIn = (token) =>
        send("/_inspector/sign-in", {}, { method: "POST", body: `token=${token}` });
      for (
        const [token, status] of [["ann", 403], ["", 401], ["a%0Ab", 401], [
          "x".repeat(20_000),
          413,
        ]]
      ) {
        const response = await signIn(token);
        assert.deepEqual([response.status, response.headers.get("set-cookie")], [status, null]);
      }
      const { status, headers } = await signIn("ops");
      assert.deepEqual([status, headers.get("set-cookie")], [
        303,
        "greenroom-inspector=ops; HttpOnly; SameSite=Lax; Secure",
      ]);
      const cookie = { cookie: "theme=dark; greenroom-inspector=ops" };
      assert.deepEqual([
        await statusOf("/_inspector/", cookie),
        await statusOf("/desk/a/exists", cookie),
      ], [200, 401]);
    },
  );

  test("takes the application's own cookie, beside a token that has run out", {
    authenticate: ({ headers }) =>
      !headers.has("authorization") && /session=1/.test(headers.get("cookie"))
        ? { id: "ops", type: "client" }
        : null,
  }, async ({ statusOf }) => {
    assert.equal(
      await statusOf("/_inspector/api", { cookie: "greenroom-inspector=old; session=1" }),
      200,
    );
  });

  test("takes no route from an actor", {}, async ({ send }) => {
    for (
      const path of [
        "/site/a/ask/_inspector",
        "/site/_inspector/ask/_inspector",
        "/site/a/raw/_inspector",
        "/site/a/raw/b/_inspector/api",
      ]
    ) {
      assert.match(await (await send(path, OPS, { method: "POST" })).text(), /mine/, path);
    }
  });

  test(
    "is open while the server is full",
    { limits: { maxConnections: 0 } },
    async ({ statusOf }) => {
      assert.deepEqual([
        await statusOf("/desk/a/exists", OPS),
        await statusOf("/_inspector/api", OPS),
      ], [503, 200]);
    },
  );

  it("refuses options that make no sense", () => {
    assert.throws(() => inspector(), /an object with allow/);
    assert.throws(() => inspector({}), /allow must be a function/);
    assert.throws(
      () => inspector({ allow() {}, onActon() {} }),
      /allow or onAction, but got onActon/,
    );
    const { options } = openToAll({ actors: {}, store: memoryStore(), inspector: { allow() {} } });
    assert.throws(() => createActorServer(options), /a result of inspector\(\)/);
  });
});

describe("the inspector's API", () => {
  test("has the routes that its page in the manual lists, and no others", {}, async ({ ops }) => {
    const manual = readFileSync(
      new URL("../../../docs/hosts/inspector.md", import.meta.url),
      "utf8",
    );
    const cells = manual.match(/^\| `(GET|POST|PUT|DELETE)[^|]*/gm).join().match(/`[^`]+`/g);
    const listed = cells.map((cell) =>
      cell.slice(1, -1).replace(/<\w+>/g, "*").replace(/^\w+$/, "$& /")
    );
    const told = await Promise.all(
      ["none", "actors/desk/a/none"].map((path) => ops.refusal("GET", path)),
    );
    assert.deepEqual(
      listed.sort(),
      told.flatMap(([, , errmsg]) => errmsg.match(/[A-Z]+ \/[^,.]*/g)).sort(),
    );
  });

  test("names what is wrong with a request, and changes nothing", {}, async ({ server, ops }) => {
    await server.ref("desk", "a").ask("note", ["one"]);
    const before = (await ops.get("actors/desk/a/state")).items;
    for (
      const [status, message, ...request] of [
        [404, /routes under api/, "GET", "nothing"],
        [404, /routes under an actor/, "GET", "actors/desk/a/nothing"],
        [405, /takes GET or DELETE/, "PUT", "actors/desk/a"],
        [404, /not of a durable type/, "GET", "actors/none/a"],
        [400, /not an escape/, "GET", "actors/desk/%zz"],
        [400, /read as JSON/, "GET", "actors/desk/%5Bx"],
        [400, /read as JSON/, "GET", "actors/desk?prefix=%5Bx"],
        [400, /limit must be/, "GET", "actors/desk?limit=0"],
        [400, /cursor/, "GET", "actors/desk?cursor=x"],
        [400, /cursor/, "GET", "problems?cursor=x"],
        [400, /cursor/, "GET", "actors/desk/a/collections/notes?cursor=%C3%BC"],
        [400, /offset must be/, "GET", "actors/desk/a/queued?offset=-1"],
        [404, /no collection "x"/, "GET", "actors/desk/a/collections/x"],
        [404, /no database "notes"/, "GET", "actors/desk/a/sql/notes"],
        [404, /before a migration/, "POST", "actors/desk/a/before-migration/restore"],
        [400, /not a workflow/, "POST", "actors/desk/a/workflow/retry"],
        [400, /no fields but payload and caller/, "POST", "actors/desk/a/ask/add", { by: 1 }],
        [400, /caller must be/, "POST", "actors/desk/a/ask/add", { caller: "ann" }],
        [400, /not JSON/, "PUT", "actors/desk/a/state/count", "{"],
        [400, /needs a "value"/, "PUT", "actors/desk/a/state/count", {}],
        [400, /tag "\$nope"/, "PUT", "actors/desk/a/state/count", { value: { $nope: 1 } }],
        [404, /no state key "cuont"/, "PUT", "actors/desk/a/state/cuont", { value: 1 }],
        [409, /has changed/, "PUT", "actors/desk/a/state/count", { value: 1, was: null }],
        [404, /does not exist/, "PUT", "actors/desk/b/state/count", { value: 1, was: null }],
        [404, /no scheduled ask/, "DELETE", "actors/desk/a/schedules/x"],
        [404, /no connection/, "DELETE", "actors/desk/a/connections/x"],
        [404, /no message 1/, "POST", "actors/desk/b/set-aside/1/resend"],
        [400, /but has types/, "POST", "export?types=desk"],
        [400, /none/, "POST", "export?type=none"],
      ]
    ) {
      const [got, , errmsg] = await ops.refusal(...request);
      assert.deepEqual([got, message.test(errmsg)], [status, true], `${request}: ${errmsg}`);
    }
    assert.deepEqual((await ops.get("actors/desk/a/state")).items, before);
    assert.deepEqual(await ops.get("actors/desk"), { keys: ["a"] });
  });

  test(
    "reports an export when it has ended or been cut, and an import",
    {},
    async ({ server, ops, actions }) => {
      await server.ref("desk", "a").ask("add");
      await (await ops.request("POST", "export")).body.cancel();
      const file = await (await ops.request("POST", "export?type=desk")).text();
      await ops.call("POST", "import", file);
      assert.match(await (await ops.request("POST", "export?move=true")).text(), /desk\/a/);
      assert.deepEqual(
        actions.map((
          { caller, action, details, error },
        ) => [caller.id, action, details, error?.errcode]),
        [
          ["ops", "export", {}, "ABORTED"],
          ["ops", "export", { types: ["desk"] }, undefined],
          ["ops", "import", { overwrite: false }, undefined],
          ["ops", "export", { move: true }, undefined],
        ],
      );
    },
  );

  test("logs who has acted, without the values, if nobody else is told", {
    inspector: inspector({ allow: () => true }),
  }, async ({ ops }) => {
    const { info } = console;
    const lines = [];
    console.info = (_, line) => lines.push(JSON.parse(line));
    await ops.call("POST", "actors/parcel/a/ask/write", { payload: "secret" }).finally(() =>
      console.info = info
    );
    assert.deepEqual(lines, [{
      by: "ops",
      action: "ask",
      type: "parcel",
      key: "a",
      at: lines[0].at,
      name: "write",
    }]);
  });

  test("answers for an action whose report fails, and reports that", {
    inspector: inspector({
      allow: () => true,
      onAction: () => Promise.reject(new Error("No log")),
    }),
  }, async ({ ops, errors }) => {
    assert.equal(await ops.call("POST", "actors/desk/a/ask/add"), 1);
    assert.deepEqual(errors.map(({ error, source }) => [error.message, source]), [[
      "No log",
      "inspector",
    ]]);
  });
});
