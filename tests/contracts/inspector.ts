// The inspector's API, on a deployment of inspected_actors.ts.
import assert from "node:assert/strict";
import { codeOf, record } from "../support/actors.ts";
import { until } from "../support/async.ts";
import { operatorAt } from "../support/operator.ts";
import { fileOf } from "../support/transfer.ts";
import { testsAt } from "./cluster.ts";
import { data } from "./together.js";

const HOUR = 3_600_000;

/** Waits until `read` gives this. */
async function becomes(read, expected) {
  let last;
  await until(async () => JSON.stringify(last = await read()) === JSON.stringify(expected), 30_000)
    .catch(() => assert.deepEqual(last, expected));
}

/** An export of one actor, as an earlier deploy has stored it: at version 1, with a `text`. */
function earlier(entry) {
  return fileOf([
    { greenroom: 1, export: crypto.randomUUID(), at: new Date().toISOString() },
    entry,
    { row: "meta", text: '{"greenroom":1,"version":1,"input":{"$undefined":true}}' },
    { row: 'topic:"text"', text: '"dear diary"' },
    { end: 1 },
  ]);
}

export function inspectorContract(url) {
  const test = (title, body) =>
    testsAt(url)(title, (site, key) => {
      const ops = operatorAt(site.url);
      const ann = site.connect("ann");
      const path = `actors/desk/${key}`;
      return body({
        ...site,
        ops,
        ann,
        key,
        path,
        desk: ann.ref("desk", key),
        look: () => ops.get(path),
        witness: (ask) => data(ann.ref("witness", key).ask(ask, key)),
        kindsOf: async (type = "desk") => (await ops.problemsOf(type, key)).map(({ kind }) => kind),
      });
    });

  test("only allow opens the page and the routes", async ({ url, path }) => {
    const routes = [
      ["GET", ""],
      ["GET", "/api"],
      ["GET", "/api/problems"],
      ["POST", "/api/export"],
      ["POST", "/api/import"],
      ["GET", `/api/${path}`],
      ["DELETE", `/api/${path}`],
      ["GET", "/api/none"],
    ];
    const statusOf = async (token, [method, route]) => {
      const response = await fetch(`${url}/_inspector${route}`, {
        method,
        headers: token ? { authorization: `Bearer ${token}` } : {},
      });
      assert.match(response.headers.get("content-security-policy"), /frame-ancestors 'none'/);
      return (await response.arrayBuffer(), response.status);
    };
    for (const route of routes) {
      assert.deepEqual(
        [await statusOf("", route), await statusOf("ann", route)],
        [401, 403],
        `${route}`,
      );
    }
    assert.equal(await statusOf("ops", routes[0]), 200);
  });

  test("keys are listed by prefix, in pages", async ({ ops, ann, key }) => {
    const keys = [`${key}/a`, `${key}/b`, `${key}/ü`];
    for (const one of [...keys, [key, "x"]]) await data(ann.ref("desk", one).ask("add"));
    const list = (query) => ops.get(`actors/desk?${new URLSearchParams(query)}`);
    await becomes(async () => (await list({ prefix: key })).keys, keys);
    const { keys: first, cursor } = await list({ prefix: key, limit: 2 });
    assert.deepEqual([first, await list({ prefix: key, cursor })], [keys.slice(0, 2), {
      keys: keys.slice(2),
    }]);
    await becomes(() => list({ prefix: JSON.stringify([key]) }), { keys: [[key, "x"]] });
    assert.equal(
      (await ops.get(`actors/desk/${encodeURIComponent(JSON.stringify([key, "x"]))}`)).exists,
      true,
    );
  });

  test("looking runs no code, and creates nothing", async ({ ops, desk, path, look, witness }) => {
    assert.deepEqual([(await look()).exists, await data(desk.exists()), await witness("runs")], [
      false,
      false,
      0,
    ]);
    await data(desk.ask("note", ["a", "b", "c"]));
    const id = await data(desk.ask("plan", [HOUR, "add", 5]));
    await becomes(async () => (await look()).phase, "asleep");
    const before = await witness("runs");
    const view = await look();
    assert.deepEqual(view.state.items.map(({ name, value }) => [name, value]), [
      ["broken", false],
      ["count", 0],
      ["open", true],
      ["since", { $date: "1970-01-01T00:00:00.000Z" }],
    ]);
    assert.deepEqual(view.schedules.items.map((job) => [job.id, job.ask, job.payload.value]), [[
      id,
      "add",
      5,
    ]]);
    assert.deepEqual(view.data, [{ name: "notes", kind: "collection" }]);
    const page = await ops.get(`${path}/collections/notes?limit=2&reverse`);
    assert.deepEqual([page.rows, page.total], [[[3, { text: "c" }], [2, { text: "b" }]], 3]);
    const rest = await ops.get(
      `${path}/collections/notes?${new URLSearchParams({ cursor: page.cursor, reverse: true })}`,
    );
    assert.deepEqual([rest.rows, rest.cursor], [[[1, { text: "a" }]], undefined]);
    assert.deepEqual([(await look()).phase, await witness("runs")], ["asleep", before]);
  });

  test("SQL tables are paged without the actor", async ({ ops, ann, key, witness }) => {
    const path = `actors/books/${key}`;
    for (const label of ["rent", "tea"]) await data(ann.ref("books", key).ask("enter", label));
    await becomes(async () => (await ops.get(path)).phase, "asleep");
    const before = await witness("runs");
    assert.ok((await ops.get(`${path}/sql/db`)).includes("all sums"));
    const page = await ops.get(`${path}/sql/db/all%20sums?limit=1`);
    assert.deepEqual([page.columns, page.rows], [["id", "label", "scan"], [[1, "rent", {
      $bytes: "Af8=",
    }]]]);
    const rest = await ops.get(
      `${path}/sql/db/all%20sums?${new URLSearchParams({ cursor: page.cursor })}`,
    );
    assert.deepEqual(rest.rows.map(([, label]) => label), ["tea"]);
    assert.equal((await ops.refusal("GET", `${path}/sql/db/greenroom_rows`))[0], 404);
    assert.equal(await witness("runs"), before);
  });

  test("asks are recorded from the first look on, denials included", async ({ connect, desk, key, look }) => {
    await data(desk.ask("add"));
    assert.deepEqual((await look()).asks, []);
    await data(desk.ask("add", 2));
    assert.equal(await codeOf(desk.ask("private")), "FORBIDDEN");
    assert.equal(await codeOf(connect("mallory").ref("desk", key).ask("add")), "FORBIDDEN");
    await data(desk.send("jam"));
    await becomes(
      async () =>
        (await look()).asks.slice(-5).map((
          { kind, name, caller, result, error },
        ) => [kind, name, caller.id, error?.errcode ?? result ?? null]),
      [
        ["message", "jam", "ann", "HANDLER_ERROR"],
        ["send", "jam", "ann", null],
        ["ask", "add", "mallory", "FORBIDDEN"],
        ["ask", "private", "ann", "FORBIDDEN"],
        ["ask", "add", "ann", "3"],
      ],
    );
    const [{ ask, attempts, error }] = (await look()).queued.items;
    assert.deepEqual([ask, attempts > 0, error.errmsg], ["jam", true, "Paper jam"]);
  });

  test("an edit reaches subscribers, and replaces only what was read", async ({ ops, desk, path, key, witness }) => {
    const doubles = record(desk, "double");
    await until(() => doubles.length);
    const { tag } = await ops.get(`${path}/state/count`);
    await ops.call("PUT", `${path}/state/count`, { value: 21, was: tag });
    await becomes(() => doubles, [0, 42]);
    assert.deepEqual(
      (await ops.refusal("PUT", `${path}/state/count`, { value: 1, was: tag })).slice(0, 2),
      [409, "CONFLICT"],
    );
    assert.equal(await ops.call("POST", `${path}/ask/add`, { payload: 2 }), 23);
    assert.equal(
      await ops.call("POST", `${path}/ask/who`, { caller: { id: "bob", type: "client" } }),
      "bob",
    );
    const reported = (await witness("actions")).map((
      { caller, action, type, key, details, error },
    ) => [caller.id, action, type, key, details.name, error?.errcode]);
    assert.deepEqual(reported, [
      ["ops", "setState", "desk", key, "count", undefined],
      ["ops", "setState", "desk", key, "count", "CONFLICT"],
      ["ops", "ask", "desk", key, "add", undefined],
      ["ops", "ask", "desk", key, "who", undefined],
    ]);
  });

  test("an actor that cannot start is listed, can be read, and can be mended", async ({ ops, desk, path, key, look, kindsOf }) => {
    const id = await data(desk.ask("plan", [HOUR, "add"]));
    await ops.call("PUT", `${path}/state/broken`, { value: true });
    assert.equal(await codeOf(desk.ask("add")), "ACTOR_FAILED");
    await becomes(() => ops.problemsOf("desk", key), [
      {
        kind: "cannotStart",
        error: { errcode: "ACTOR_FAILED", errmsg: "The desk is broken." },
        count: 1,
      },
    ]);
    await ops.call("DELETE", `${path}/schedules/${id}`);
    const { state, schedules, problems } = await look();
    assert.deepEqual([state.items[0].value, schedules.total, problems[0].kind], [
      true,
      0,
      "cannotStart",
    ]);
    await ops.call("PUT", `${path}/state/broken`, { value: false });
    assert.equal(await data(desk.ask("add")), 1);
    await becomes(kindsOf, []);
  });

  test("the state from before a migration is restored, and migrated again", async ({ ops, ann, key }) => {
    const [path, diary] = [`actors/diary/${key}`, ann.ref("diary", key)];
    await ops.call("POST", "import", earlier({ actor: `diary/${key}` }));
    assert.equal((await ops.refusal("POST", `${path}/before-migration/restore`))[0], 404);
    assert.deepEqual(await data(diary.ask("add", "one")), ["dear", "diary", "one"]);
    assert.deepEqual(await ops.get(`${path}/before-migration`), {
      version: 1,
      state: { text: "dear diary" },
    });
    await ops.call("POST", `${path}/before-migration/restore`);
    const { version, state } = await ops.get(path);
    assert.deepEqual([version, state.items.map(({ name, value }) => [name, value])], [1, [[
      "text",
      "dear diary",
    ]]]);
    assert.deepEqual(await data(diary.ask("add", "two")), ["dear", "diary", "two"]);
  });

  test("an actor whose type is not deployed can be imported, read, edited and erased", async ({ ops, ann, key, kindsOf }) => {
    const path = `actors/fax/${key}`;
    assert.deepEqual((await ops.refusal("GET", path)).slice(0, 2), [404, "ACTOR_NOT_FOUND"]);
    await ops.call("POST", "import", earlier({ actor: `fax/${key}`, wakeAt: 0, retired: true }));
    await becomes(() => kindsOf("fax"), ["cannotStart"]);
    await ops.call("PUT", `${path}/state/text`, { value: "bye" });
    assert.equal((await ops.get(path)).state.items[0].value, "bye");
    assert.equal((await ops.refusal("POST", `${path}/ask/any`))[1], "ACTOR_NOT_FOUND");
    assert.equal(await codeOf(ann.ref("fax", key).destroy()), "ACTOR_NOT_FOUND");
    await ops.call("DELETE", path);
    assert.equal((await ops.get(path)).exists, false);
    await becomes(() => kindsOf("fax"), []);
  });

  test("what is set aside is listed until it is resent or discarded", async ({ ops, desk, path, key, look, kindsOf }) => {
    await data(desk.ask("shut"));
    for (const by of [1, 10]) await data(desk.ask("plan", [0, "file", by]));
    await becomes(() => ops.problemsOf("desk", key), [
      {
        kind: "setAside",
        name: "file",
        error: { errcode: "VALIDATION_ERROR", errmsg: "The desk is shut." },
        count: 2,
      },
    ]);
    const [one, ten] = (await look()).setAside.items;
    await ops.call("PUT", `${path}/state/open`, { value: true });
    await ops.call("DELETE", `${path}/set-aside/${one.id}`);
    await ops.call("POST", `${path}/set-aside/${ten.id}/resend`);
    await becomes(kindsOf, []);
    await becomes(() => data(desk.ask("add", 0)), 10);
    assert.equal((await ops.refusal("DELETE", `${path}/set-aside/${one.id}`))[0], 404);
  });

  test("a tell that cannot be delivered is shown with its error", async ({ desk, key, look, kindsOf }) => {
    await data(desk.ask("tell", ["safe", key, "open"]));
    await becomes(kindsOf, ["undelivered"]);
    const [{ ask, to, payload, error }] = (await look()).outgoing.items;
    assert.deepEqual([ask, to, payload.value, error.errcode], [
      "open",
      { type: "safe", key },
      7,
      "ACTOR_NOT_FOUND",
    ]);
  });

  test("an erased actor stays listed for the tells that it had not run", async ({ ops, ann, desk, path, key, look, kindsOf }) => {
    await data(desk.send("jam"));
    await data(ann.ref("desk", `${key}-sender`).ask("tell", ["desk", key, "add"]));
    await becomes(async () => (await look()).queued.total, 2);
    await ops.call("DELETE", path);
    await becomes(kindsOf, ["setAside"]);
    const { exists, setAside: { items: [{ id, ask }] } } = await look();
    assert.deepEqual([exists, ask], [false, "add"]);
    await ops.call("DELETE", `${path}/set-aside/${id}`);
    await becomes(kindsOf, []);
    assert.equal(await data(desk.exists()), false);
  });

  test("a connection is shown, and closed", async ({ ops, desk, path, look }) => {
    const ended = desk.waitFor("count", () => false);
    await becomes(async () => (await look()).connections.items.map(({ caller }) => caller), [{
      id: "ann",
      type: "client",
    }]);
    await ops.call("DELETE", `${path}/connections/${(await look()).connections.items[0].id}`);
    const [, { errcode, errmsg }] = await ended;
    assert.deepEqual([errcode, errmsg], ["DISCONNECTED", "An operator has closed the connection."]);
    await becomes(async () => (await look()).connections.total, 0);
  });

  test("a failed workflow is listed, retried and cancelled", async ({ ops, ann, key, kindsOf }) => {
    const [path, errand] = [`actors/errand/${key}`, ann.ref("errand", key)];
    assert.equal((await ops.refusal("POST", `${path}/workflow/cancel`))[0], 404);
    await data(errand.ask("start", { failsOnce: true }));
    await becomes(() => ops.problemsOf("errand", key), [
      {
        kind: "workflowFailed",
        count: 1,
        error: { errcode: "CLOSED", errmsg: "The post office is closed." },
      },
    ]);
    const steps = async () =>
      (await ops.get(`${path}/workflow`)).items.map((
        { path, status, result },
      ) => [...path, status, result?.value.boxes ?? null]);
    assert.deepEqual(await steps(), [["pack", "done", 2], ["post", "failed", null]]);
    assert.equal(await ops.call("POST", `${path}/workflow/retry`), true);
    await becomes(steps, [["pack", "done", 2], ["post", "done", null], [
      "pickup",
      "waiting",
      null,
    ]]);
    await becomes(() => kindsOf("errand"), []);
    assert.equal(await ops.call("POST", `${path}/workflow/cancel`), true);
    await data(errand.waitFor("status", (status) => status === "cancelled"));
  });

  test("a step that is being tried again is listed", async ({ ops, ann, key, kindsOf }) => {
    await data(ann.ref("errand", key).ask("start", { flaky: true }));
    await becomes(
      async () =>
        (await ops.problemsOf("errand", key)).map(({ kind, error }) => [kind, error.errmsg]),
      [["retrying", "No answer"]],
    );
    await ops.call("DELETE", `actors/errand/${key}`);
    await becomes(() => kindsOf("errand"), []);
  });

  test("an export can be imported, and a cut one is refused", async ({ ops, ann, key }) => {
    const parcel = ann.ref("parcel", key);
    await data(parcel.ask("write", "ferns"));
    await becomes(() => ops.get(`actors/parcel?prefix=${key}`), { keys: [key] });
    const file = await (await ops.request("POST", "export?type=parcel")).text();
    await data(parcel.ask("write", "moss"));
    assert.deepEqual(
      (await ops.refusal("POST", "import?overwrite", file.slice(0, -9))).slice(0, 2),
      [400, "BAD_REQUEST"],
    );
    assert.deepEqual(await ops.call("POST", "import", file), { imported: 0, skipped: 1 });
    assert.deepEqual(await ops.call("POST", "import?overwrite=true", file), {
      imported: 1,
      skipped: 0,
    });
    assert.equal((await ops.get(`actors/parcel/${key}/state/text`)).value, "ferns");
  });
}
