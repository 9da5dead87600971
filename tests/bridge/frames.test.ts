import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { defineActor } from "../../mod.ts";
import { codeOf, record } from "../support/actors.ts";
import { settled } from "../support/async.ts";
import { startClient, startHost } from "../support/bridge.ts";
import { withClock } from "../support/clock.ts";
import { Hub } from "../support/hub.ts";
import { anyKey, anyValue, nested, spell } from "../support/values.ts";

/** Runs the body with a connected host and client. */
function test(title, body, { handlers, hostOptions, clientOptions } = {}) {
  it(
    title,
    withClock(async (clock) => {
      const hub = new Hub();
      const host = startHost(hub.transport(), handlers, hostOptions);
      const client = startClient(hub.transport(), clientOptions);
      await settled();
      const [, hostId, clientId] = hub.log.findLast((text) => text.includes("welcome")).split(/\s/);
      hub.log.length = 0;
      await body({
        hub,
        clock,
        host,
        client,
        hostId,
        clientId,
        actor: host.actor,
        ref: client.ref,
      });
    }),
  );
}

const rows = (count) =>
  Array.from({ length: count }, (_, id) => ({ id, name: `Row ${id}`, done: false }));

describe("batching", () => {
  test("the frames of one tick travel as one message each way", async ({ hub, ref }) => {
    await Promise.all(Array.from({ length: 100 }, (_, n) => ref.ask("echo", n)));
    assert.equal(hub.log.length, 2);
  });

  test(
    "what cannot be sent names its path, and the rest of its batch arrives",
    async ({ ref, host, client }) => {
      const seen = record(ref, "t");
      const replies = await Promise.all([
        ref.ask("echo", 1),
        ref.ask("echo", { rows: [{ onClick() {} }] }),
        ref.ask("result"),
        ref.ask("publish"),
        ref.ask("errdata"),
        ref.ask("echo", 2),
      ]);
      assert.deepEqual(replies.map(([data, error]) => data ?? `${error.errcode} ${error.errmsg}`), [
        1,
        "NOT_SERIALIZABLE Cannot encode payload.rows[0].onClick: it is a function.",
        "NOT_SERIALIZABLE Cannot encode result.weak: it is an instance of WeakMap.",
        "published",
        "DECLINED No",
        2,
      ]);
      assert.deepEqual(seen, ["good"]);
      const problem = {
        errcode: "NOT_SERIALIZABLE",
        errmsg: "Cannot encode t[0]: it is a symbol.",
        errdata: undefined,
      };
      assert.deepEqual([client.errors, host.errors[0].error, host.errors.length], [
        [problem],
        problem,
        2,
      ]);
    },
    {
      handlers: {
        result: () => [{ weak: new WeakMap() }, null],
        publish: (
          self,
        ) => (self.publish("t", [Symbol()], true),
          self.publish("t", "good", true),
          ["published", null]),
        errdata: (self) => [null, self.newerror("DECLINED", () => {}, "No")],
      },
    },
  );

  test(
    "a batch is split to fit the limit, and what fits nowhere is TOO_LARGE",
    async ({ hub, ref }) => {
      const replies = await Promise.all(
        ["é".repeat(1_500), "é".repeat(2_500), "x".repeat(3_000)].map((text) =>
          ref.ask("echo", text)
        ),
      );
      assert.deepEqual(replies.map(([text, error]) => text?.length ?? error.errcode), [
        1_500,
        "TOO_LARGE",
        3_000,
      ]);
      assert.match(replies[1][1].errmsg, /^5\d{3} bytes is over the limit of 4096/);
      assert.equal(await codeOf(ref.ask("large")), "TOO_LARGE");
      assert.ok(hub.log.every((message) => new TextEncoder().encode(message).length <= 4_096));
    },
    {
      handlers: { large: () => ["x".repeat(5_000), null] },
      hostOptions: { maxMessageBytes: 4_096 },
      clientOptions: { maxMessageBytes: 4_096 },
    },
  );

  test(
    "a value that is too large is reported, and the next one that fits arrives",
    async ({ actor, ref, client }) => {
      actor.publish("t", rows(500), true);
      const seen = record(ref, "t");
      await settled();
      actor.publish("t", rows(501), true);
      await settled();
      actor.publish("t", rows(20), true);
      await settled();
      assert.deepEqual([seen, client.errors[0].errcode], [[rows(20)], "TOO_LARGE"]);
    },
    { clientOptions: { maxMessageBytes: 4_096 } },
  );

  test("a client's waiting asks are bounded", async ({ ref }) => {
    for (let count = 0; count < 10_000; count++) ref.ask("never");
    assert.equal(await codeOf(ref.ask("echo")), "MAILBOX_FULL");
  });
});

describe("topics", () => {
  test("only subscribed ones cross, once for all of a client's refs", async ({ hub, actor, ref, client, host }) => {
    const other = client.client.remoteRef("app/a");
    const seen = [record(ref, "wanted"), record(other, "wanted")];
    await settled();
    for (const topic of ["wanted", "secret"]) actor.publish(topic, topic, true);
    await settled();
    ref.close();
    other.close();
    await settled();
    actor.publish("wanted", "too late", true);
    await settled();
    assert.deepEqual([seen, hub.frames("value").length, host.subscribers()], [
      [["wanted"], ["wanted"]],
      1,
      0,
    ]);
  });

  test("peek remembers a value, but a new subscriber gets only a fresh one", async ({ actor, ref }) => {
    actor.publish("t", "old", true);
    await ref.waitFor("t");
    await settled();
    actor.publish("t", "new", true);
    assert.deepEqual([ref.peek("t"), await ref.waitFor("t"), ref.peek("t")], [
      "old",
      ["new", null],
      "new",
    ]);
  });

  test("nobody sees half of a c.set", async ({ host, client }) => {
    const Pair = defineActor({
      state: () => ({ a: 0, b: 0 }),
      asks: { set: (c, n) => c.set({ a: n, b: n }) },
    });
    host.system.registerChild("app", "pair", new Pair());
    const ref = client.client.remoteRef("app/pair");
    const views = [];
    for (const topic of ["a", "b"]) {
      ref.subscribe(topic, () => views.push([ref.peek("a"), ref.peek("b")]));
    }
    await settled();
    await ref.ask("set", 1);
    assert.deepEqual(views, [[0, 0], [0, 0], [1, 1], [1, 1]]);
  });

  test("one row in 10,000, changed in place, costs under 1 kB; the others keep their identity", async ({ hub, actor, ref }) => {
    const state = { rows: rows(10_000), meta: new Map([["at", new Date(1)]]) };
    actor.publish("t", state, true);
    const seen = record(ref, "t");
    await settled();
    const edits = [
      () => state.rows[5_000].done = true,
      () => state.rows.unshift({ id: -1 }),
      () => state.rows.splice(7_000, 1),
      () => state.rows.push(state.rows.shift()),
      () => state.rows.splice(10, 2, { id: "new" }, { id: "newer" }, { id: "newest" }),
    ];
    for (const edit of edits) {
      hub.log.length = 0;
      edit();
      actor.publish("t", state, true);
      await settled();
      const [before, after] = seen.slice(-2);
      assert.ok(hub.log.join("").length < 1_000, `${edit}`);
      assert.deepEqual(after, state);
      assert.equal(after.meta, before.meta);
      const old = new Set(before.rows);
      assert.ok(after.rows.filter((row) => !old.has(row)).length <= 3);
    }
    assert.deepEqual(seen[0].rows, rows(10_000));
  });

  test("a value that has changed all over crosses whole", async ({ hub, actor, ref }) => {
    record(ref, "t");
    await settled();
    for (const letter of "ab") actor.publish("t", Array(100).fill(letter), true);
    await settled();
    assert.deepEqual([hub.frames("value").length, hub.frames("patch").length], [2, 0]);
  });

  test("a gap causes a resync", async ({ hub, actor, ref }) => {
    const list = rows(50);
    actor.publish("t", list, true);
    record(ref, "t");
    await settled();
    for (const index of [0, 1, 2]) {
      hub.filter = () => index !== 1;
      list[index].done = true;
      actor.publish("t", list, true);
      await settled();
    }
    assert.deepEqual([ref.peek("t"), hub.frames("sub").length], [list, 2]);
  });

  test("any sequence of values arrives as it was published", async ({ actor, ref }) => {
    const seen = record(ref, "t");
    await settled();
    const padding = rows(10);
    await fc.assert(
      fc.asyncProperty(anyValue, async (value) => {
        actor.publish("t", { padding, value }, true);
        await settled();
        assert.deepEqual(spell(seen.at(-1).value), spell(value));
      }),
      { seed: 5, numRuns: 300 },
    );
  });
});

describe("bad frames", () => {
  test("foreign messages are ignored without a word", async ({ hub, ref, host, client }) => {
    const foreign = [
      null,
      5,
      {},
      new Uint8Array(2),
      "",
      "hello",
      "greenroom/1\n[]",
      "greenroom/1 someone else\n{",
    ];
    for (const message of foreign) hub.inject(message);
    await settled();
    assert.deepEqual([hub.log, host.errors, client.errors], [foreign, [], []]);
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
  });

  test(
    "malformed and oversized ones are refused with the reason",
    async ({ hub, client, hostId, clientId }) => {
      for (const body of ["{", "{}", '[["ask","1"]]', `["${"x".repeat(5_000)}"]`]) {
        hub.inject(`greenroom/1 ${clientId} ${hostId}\n${body}`);
      }
      await settled();
      assert.deepEqual(
        client.errors.map(({ message }) => message.replace("The host refused a message. ", "")),
        [
          "The body is not a JSON array.",
          "The body is not a JSON array.",
          'A "ask" frame is malformed.',
          "5004 bytes is over the limit of 4096.",
        ],
      );
    },
    { hostOptions: { maxMessageBytes: 4_096 } },
  );

  test("a payload that is too deep is refused, and an unknown kind of frame skipped", async ({ hub, hostId, clientId }) => {
    const frames = [["ask", 1, "app/a", "echo", nested(300)], ["future", 1], [
      "ask",
      2,
      "app/a",
      "echo",
      7,
      null,
      "more",
    ]];
    hub.inject(`greenroom/1 ${clientId} ${hostId}\n${JSON.stringify(frames)}`);
    await settled();
    const [failed, answered] = hub.frames("fail", "reply");
    assert.deepEqual([failed[2].errcode, answered], ["NOT_SERIALIZABLE", ["reply", 2, 7]]);
  });

  test("an ask that is sent to all hosts runs on none", async ({ hub, clientId }) => {
    hub.inject(`greenroom/1 ${clientId} hosts\n[["ask",1,"app/a","echo",1]]`);
    await settled();
    assert.equal(hub.log.length, 1);
  });

  test("random ones crash neither side, and reach no prototype", async ({ hub, clock, actor, ref, hostId, clientId }) => {
    const kinds =
      "hello bye ping ask abort sub unsub here welcome refused reply fail state value patch event problem"
        .split(" ");
    const { field } = fc.letrec((tie) => ({
      field: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(
          0,
          1,
          2,
          -1,
          1e308,
          null,
          true,
          "app/a",
          "t",
          "echo",
          "set",
          "keys",
          "items",
          "__proto__",
        ),
        fc.array(tie("field"), { maxLength: 3 }),
        fc.array(fc.tuple(anyKey, tie("field")), { maxLength: 2 }).map(Object.fromEntries),
      ),
    }));
    const start = fc.constantFrom([], [1, "app/a", "echo"], ["app/a", "t"], ["app/a", "t", 1], [
      0,
      0,
    ]);
    const frame = fc.tuple(
      fc.constantFrom(...kinds, "constructor", "__proto__"),
      start,
      fc.array(field, { maxLength: 3 }),
    )
      .map(([kind, known, rest]) => [kind, ...known, ...rest]);
    const body = fc.tuple(
      fc.array(fc.oneof({ weight: 9, arbitrary: frame }, field), { maxLength: 4 }),
      fc.nat(9),
    )
      .map(([frames, cut]) => JSON.stringify(frames).slice(0, cut ? undefined : -2));
    const keysBefore = [Object, Array].map((type) => Reflect.ownKeys(type.prototype));
    actor.publish("t", { list: [1] }, true);
    record(ref, "t");
    const routes = [
      `${clientId} ${hostId}`,
      `${hostId} ${clientId}`,
      `stranger hosts`,
      `stranger clients`,
    ];
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...routes), body, async (route, text) => {
        hub.log.length = 0;
        hub.inject(`greenroom/1 ${route}\n${text}`);
        await settled();
      }),
      { seed: 6, numRuns: 3_000 },
    );
    assert.deepEqual([Object, Array].map((type) => Reflect.ownKeys(type.prototype)), keysBefore);
    await clock.tickAsync(10_000);
    for (const one of [ref, startClient(hub.transport()).ref]) {
      assert.deepEqual(await one.ask("echo", 1), [1, null]);
    }
  });
});
