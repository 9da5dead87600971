import assert from "node:assert/strict";
import { describe, it } from "node:test";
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
