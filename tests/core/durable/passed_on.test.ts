import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { inspect } from "node:util";
import { defineActor } from "../../../mod.ts";
import { startServer } from "../../support/server.ts";

const THROWN = { error: new Error("the s3cret is out"), short: "no", object: { key: "s3cret" } };

const Chain = defineActor({
  asks: {
    throw(_, kind) {
      throw THROWN[kind];
    },
    async quote(c, kind) {
      const [, { errmsg, errdata }] = await c.actorOfChild("c", "bank").ask("throw", kind);
      return { errmsg, errdata, note: "not now" };
    },
    far: async (c, kind) => (await c.actorOfChild("c", "near").ask("quote", kind))[0],
  },
});

describe("what another actor threw", () => {
  const FAILED = "The handler failed.";
  for (const middleware of [[], [(_, next) => next]]) {
    it(`is kept from a client, not from the server's own ref, with ${middleware.length} middleware`, async () => {
      const site = await startServer({ actors: { c: Chain }, middleware });
      try {
        const [client, own] = [site.connect("u1").ref("c", "k"), site.server.ref("c", "k")];
        for (const kind of ["short", "object"]) {
          assert.deepEqual((await client.ask("quote", kind))[0], {
            errmsg: FAILED,
            errdata: FAILED,
            note: "not now",
          });
        }
        const [far] = await client.ask("far", "error");
        assert.deepEqual([far.errmsg, far.errdata.message], [FAILED, FAILED]);
        assert.equal((await own.ask("far", "error"))[0].errmsg, "the s3cret is out");
        assert.deepEqual(site.errors.map(({ source }) => source), [
          "handler",
          "handler",
          "handler",
        ]);
      } finally {
        await site.close();
      }
    });
  }
});

describe("the data of another actor's error", () => {
  const thrown = {
    object: { hand: ["s3cret"] },
    list: ["s3cret"],
    short: "s3cret",
    fields: Object.assign(new Error("The query failed"), { hand: "s3cret" }),
  };
  const wrappings = {
    same: (c, error) => c.fail(error.errcode, error.errmsg, error.errdata),
    own: (c, error) => c.fail("PAY", "No.", error.errdata),
    nested: (_, error) => ({ error }),
    json: (c, error) => c.fail("PAY", JSON.stringify(error)),
    indented: (_, error) => JSON.stringify({ error }, null, 2),
    twice: (_, error) => JSON.stringify(JSON.stringify(error)),
  };
  const cause = (_, error) => new Error("Declined", { cause: error.errdata });
  const Shop = defineActor({
    state: () => ({ last: null }),
    asks: {
      throw(_, kind) {
        throw thrown[kind];
      },
      async pass(c, [ask, payload, how]) {
        const [, error] = await c.actorOfChild("c", "bank").ask(ask, payload);
        c.set({ last: error });
        return (wrappings[how] ?? cause)(c, error);
      },
      async fallBack(c, order) {
        await c.actorOfChild("c", "bank").ask("renamed", order);
        return order;
      },
    },
  });
  const test = (title, body) =>
    it(title, async () => {
      const site = await startServer({ actors: { c: Shop } });
      await body(site.connect("u1").ref("c", "k"), site).finally(site.close);
    });
  const textOf = (value) => inspect(value, { depth: null });

  test("reaches no client if it was thrown", async (ref) => {
    for (const kind in thrown) {
      for (const how of [...Object.keys(wrappings), "cause"]) {
        const text = textOf(await ref.ask("pass", ["throw", kind, how]));
        assert.doesNotMatch(text, /s3cret/, `${kind} ${how}`);
        assert.match(text, /The handler failed/, `${kind} ${how}`);
      }
    }
  });

  test("nor if it is the payload of an unsupported ask", async (ref) => {
    for (const payload of [{ card: "s3cret" }, "s3cret"]) {
      for (const how of [...Object.keys(wrappings), ...payload.card ? ["cause"] : []]) {
        const seen = [await ref.ask("pass", ["renamed", payload, how]), await ref.waitFor("last")];
        assert.doesNotMatch(textOf(seen), /s3cret/, how);
        assert.equal(seen[1][0].errmsg, 'No handler for the ask "renamed".');
      }
    }
  });

  test("is not mistaken for a client's own payload", async (ref, { http }) => {
    const order = { item: "a large fern" };
    assert.deepEqual([
      (await ref.ask("renamed", order))[1].errdata,
      (await http("u1", "c/k/ask/renamed", order))[1].error.errdata,
      (await ref.ask("fallBack", order))[0],
    ], [order, order, order]);
  });
});
