// What a view costs with large values, and that sharing that work leaks nothing.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor, parseSnapshot } from "../../../mod.ts";
import { record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { line, SHAPES } from "../../support/edits.ts";
import { startServer } from "../../support/server.ts";

const Chat = defineActor({
  state: () => ({ lines: SHAPES.append[0](700) }),
  asks: { say: (c, item) => c.set({ lines: [...c.state.lines, item] }) },
});

/** `body` gets `join`, which subscribes as a caller and resolves to its values, and the traffic to it. */
function test(title, options, body) {
  it(title, async () => {
    const site = await startServer({ actors: { c: Chat }, ...options });
    const readers = [];
    async function join(token, more) {
      const reader = { received: 0 };
      class Counting extends WebSocket {
        constructor(url) {
          super(url);
          this.addEventListener("message", ({ data }) => reader.received += data.length);
        }
      }
      reader.seen = record(
        site.connect(token, { WebSocket: Counting, ...more }).ref("c", "k"),
        "lines",
      );
      await until(() => reader.seen.length);
      return readers[readers.push(reader) - 1];
    }
    async function say(item) {
      const counts = readers.map((reader) => (reader.received = 0, reader.seen.length));
      await site.server.ref("c", "k").ask("say", item);
      await until(() => readers.every(({ seen }, at) => seen.length > counts[at]));
    }
    await body({ ...site, join, say }).finally(site.close);
  });
}

describe("a view of a large value", () => {
  const calls = [];
  function counting({ caller, value }) {
    calls.push([caller.id, value[0]]);
    return caller.id === "all" ? value : value.filter(({ by }) => by === caller.id);
  }
  test("runs once for all of a caller's connections, on a copy that is not made again", {
    view: counting,
  }, async ({ join, say }) => {
    const readers = [await join("u1"), await join("u1"), await join("u2"), await join("all")];
    calls.length = 0;
    for (const id of [701, 702]) await say(line(id));
    assert.deepEqual(calls.map(([id]) => id), ["u1", "u2", "all", "u1", "u2", "all"]);
    assert.equal(new Set(calls.map(([, first]) => first)).size, 1);
    assert.deepEqual(readers.map(({ seen }) => seen.at(-1).length), [101, 101, 101, 702]);
    for (const { seen, received } of readers) {
      assert.ok(received < 400 && seen[0][0] === seen.at(-1)[0]);
    }
  });

  let kept;
  function changing({ caller, value }) {
    if (caller.id === "redacted") { for (const item of value) delete item.text; }
    if (caller.id === "marked") value[3].mark = "private";
    kept = value;
    return value;
  }
  test(
    "may change its copy, then or later, and no other caller gets that",
    { view: changing },
    async ({ join, say, server }) => {
      const readers = [];
      for (const name of ["plain", "redacted", "other", "marked", "last"]) {
        readers.push(
          await join(name),
        );
      }
      for (const id of [700, 701]) {
        kept[5].text = "Changed afterwards";
        await say(line(id));
      }
      const all = SHAPES.append[0](702);
      assert.deepEqual(readers.map(({ seen }) => seen.at(-1)), [
        all,
        all.map(({ id, by }) => ({ id, by })),
        all,
        all.with(3, { ...all[3], mark: "private" }),
        all,
      ]);
      assert.deepEqual(server.ref("c", "k").peek("lines"), all);
    },
  );

  let open = true;
  test(
    "is asked again for a new connection",
    { view: ({ value }) => open ? value : [] },
    async ({ join, say }) => {
      const early = await join("u1");
      open = false;
      assert.deepEqual((await join("u1")).seen, [[]]);
      await say(line(700));
      assert.deepEqual(early.seen.at(-1), []);
    },
  );

  const claims = (request) => ({
    id: "u1",
    type: "client",
    role: request.headers.get("authorization").slice(7),
  });
  test("is not shared by connections whose callers have other claims", {
    authenticate: claims,
    view: ({ caller, value }) => caller.role === "admin" ? value : [value.length],
  }, async ({ join, say }) => {
    const [admin, guest] = [await join("admin"), await join("guest")];
    await say(line(700));
    assert.deepEqual([admin.seen.at(-1).length, guest.seen.at(-1)], [701, [701]]);
  });
});

describe("a large value behind a server", () => {
  test("hides an error that a patch brings into it, from then on", {}, async ({ join, say }) => {
    const reader = await join("u1");
    await say({ failure: { errcode: "HANDLER_ERROR", errmsg: "s3cret" } });
    await say(line(701));
    assert.doesNotMatch(JSON.stringify([reader.seen, (await join("u2")).seen]), /s3cret/);
    assert.ok(reader.received < 400);
  });

  for (const view of [undefined, ({ value }) => value.slice(1)]) {
    test(
      `is not sent to a page that was rendered from it${view ? ", with a view" : ""}`,
      { view },
      async ({ join, http, say }) => {
        const snapshot = parseSnapshot(
          JSON.stringify((await http("u1", "c/k/snapshot?topic=lines"))[1]),
        );
        const reader = await join("u1", { snapshot });
        assert.ok(reader.received < 1_000);
        await say(line(700));
        assert.deepEqual(reader.seen.at(-1), [...snapshot["c/k"].lines, line(700)]);
        assert.ok(snapshot["c/k"].lines.every((item, at) => item === reader.seen.at(-1)[at]));
      },
    );
  }
});
