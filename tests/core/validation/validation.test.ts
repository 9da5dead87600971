import assert from "node:assert/strict";
import { describe, it } from "node:test";
import * as v from "valibot";
import { z } from "zod";
import { z as z3 } from "zod3";
import {
  createValidationMiddleware,
  validated,
  ValidatedActor,
} from "../../../core/validation/mod.ts";
import { defineActor } from "../../../mod.ts";
import { codeOf, makeSystem } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

/** The three ways to guard the ask `run` of a serial actor that also has a plain ask `other`. */
const WAYS = {
  ValidatedActor(_system, schema, handle) {
    const actor = Object.assign(new ValidatedActor(), { mailbox: "serial" });
    actor.defineAsk("run", schema, (payload) => [handle(payload), null]);
    actor.defineAsk("other", z.any(), (payload) => [handle(payload), null]);
    return actor;
  },
  validated(_system, schema, handle) {
    const run = (_, payload) => handle(payload);
    return new (defineActor({ asks: { run: validated(schema, run), other: run } }))();
  },
  middleware(system, schema, handle) {
    system.use(createValidationMiddleware({ run: schema }));
    const run = (_, payload) => handle(payload);
    return new (defineActor({ asks: { run, other: run } }))();
  },
};

function start(way, schema, options) {
  const { system, errors } = makeSystem(options);
  const ran = [];
  const actor = WAYS[way](system, schema, (payload) => (ran.push(payload), payload));
  return { system, errors, ran, ref: system.registerChild("app", "a", actor) };
}

const isFree = (name) => settled().then(() => name !== "taken");
const zodSchemas = (z) => ({
  order: z.object({
    name: z.string().transform((name) => name.trim()),
    count: z.number().default(1),
    tags: z.array(z.string().min(2, "Too short")),
  }),
  user: z.object({ name: z.string().refine(isFree, "Taken") }),
});
const LIBRARIES = {
  "Zod 4": zodSchemas(z),
  "Zod 3": zodSchemas(z3),
  "Valibot": {
    order: v.object({
      name: v.pipe(v.string(), v.trim()),
      count: v.optional(v.number(), 1),
      tags: v.array(v.pipe(v.string(), v.minLength(2, "Too short"))),
    }),
    user: v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, "Taken")) }),
  },
  // What a validator without Standard Schema offers.
  "Zod 3's safeParse alone": Object.fromEntries(
    Object.entries(zodSchemas(z3)).map((
      [name, schema],
    ) => [name, { safeParse: schema.safeParse, safeParseAsync: schema.safeParseAsync }]),
  ),
};

/** Passes a payload on once the promise in its `gate` has resolved. */
const gated = {
  safeParse: ({ gate, id }) =>
    gate ? gate.then(() => ({ success: true, data: id })) : { success: id > 0, data: id },
};

for (const way of Object.keys(WAYS)) {
  describe(`validation through ${way}`, () => {
    for (const [library, { order, user }] of Object.entries(LIBRARIES)) {
      it(`${library}: the handler gets transforms and defaults, and no invalid payload`, async () => {
        const { ref, ran } = start(way, order);
        const parsed = { name: "Fern", count: 1, tags: [] };
        assert.deepEqual(await ref.ask("run", { name: " Fern ", tags: [] }), [parsed, null]);
        assert.deepEqual(await ref.ask("run", { name: "", tags: ["ok", "x"] }), [null, {
          errcode: "VALIDATION_ERROR",
          errmsg: "tags.1: Too short",
          errdata: [{ path: ["tags", 1], message: "Too short" }],
        }]);
        assert.deepEqual((await ref.ask("run"))[1].errdata[0].path, []);
        assert.deepEqual(ran, [parsed]);
      });

      it(`${library}: async refinements`, async () => {
        const { ref } = start(way, user);
        assert.deepEqual(await ref.ask("run", { name: "free" }), [{ name: "free" }, null]);
        const [, error] = await ref.ask("run", { name: "taken" });
        assert.deepEqual(error.errdata, [{ path: ["name"], message: "Taken" }]);
      });
    }

    it("a hand-written safeParse may say what is wrong in any of the usual ways", async () => {
      const schema = {
        factor: 2,
        safeParse(error) {
          return error === 1 ? { success: true, data: this.factor } : { success: false, error };
        },
      };
      const { ref } = start(way, schema);
      assert.deepEqual(await ref.ask("run", 1), [2, null]);
      for (
        const [error, path, message] of [
          [{ issues: [{ path: ["a", 0], message: "No" }] }, ["a", 0], "No"],
          [{ issues: [{ message: "No" }] }, [], "No"],
          [new Error("No"), [], "No"],
          ["No", [], "No"],
          [undefined, [], "Invalid"],
        ]
      ) assert.deepEqual((await ref.ask("run", error))[1].errdata, [{ path, message }]);
    });

    it("a schema that throws or rejects gives an error result, and the next ask works", async () => {
      const { ref, ran } = start(way, { safeParse: (act) => act() });
      for (const act of [() => JSON.parse("{"), () => Promise.reject("Broken"), () => {}]) {
        assert.equal(await codeOf(ref.ask("run", act)), "HANDLER_ERROR");
      }
      await ref.ask("other", 1);
      assert.deepEqual(ran, [1]);
    });

    it("async validation does not reorder a serial actor's asks", async () => {
      const { system, ref, ran } = start(way, gated);
      const slow = settled().then(settled);
      await Promise.all([
        ref.ask("run", { id: 1, gate: slow }),
        ref.ask("run", { id: 2, gate: Promise.resolve() }),
        ref.ask("run", { id: -1 }),
        system.actorOfChild("app", "a").ask("other", 3),
        ref.ask("run", { id: 4 }),
      ]);
      assert.deepEqual(ran, [1, 2, 3, 4]);
    });

    it("a synchronous schema keeps the ask synchronous", () => {
      const { ref, ran } = start(way, z.number());
      ref.ask("run", 1);
      assert.deepEqual(ran, [1]);
    });

    it("something that is no schema is refused at set-up", () => {
      for (const schema of [undefined, {}, (value) => value]) {
        assert.throws(() => start(way, schema), /must be a Standard Schema or have safeParse/);
      }
    });
  });
}

describe("ValidatedActor", () => {
  it("knows only the asks that were defined, each once", async () => {
    const actor = new ValidatedActor();
    actor.defineAsk("who", z.any(), (_, ctx) => [ctx.actorid, null]);
    assert.throws(() => actor.defineAsk("who", z.any(), () => {}), /defined twice/);
    const ref = makeSystem().system.registerChild("app", "a", actor);
    assert.deepEqual(await ref.ask("who"), ["app/a", null]);
    assert.equal(await codeOf(ref.ask("toString")), "UNSUPPORTED_ASK");
  });
});

describe("the validation middleware's line", () => {
  const never = new Promise(() => {});

  it("holds up neither another actor nor another system", async () => {
    const shared = createValidationMiddleware({ run: gated });
    const Plain = defineActor({ asks: { run: () => "ran" } });
    const [one, two] = [makeSystem().system.use(shared), makeSystem().system.use(shared)];
    one.registerChild("app", "a", new Plain()).ask("run", { gate: never });
    for (
      const ref of [
        one.registerChild("app", "b", new Plain()),
        two.registerChild("app", "a", new Plain()),
      ]
    ) {
      assert.deepEqual(await stateOf(ref.ask("run", { id: 1 })), ["ran", null]);
    }
  });

  it("moves on when a caller gives up, and still lets nobody overtake", async () => {
    const { ref, ran } = start("middleware", gated);
    const [first, controller] = [Promise.withResolvers(), new AbortController()];
    ref.ask("run", { id: 1, gate: first.promise });
    ref.ask("run", { id: 2, gate: never }, { signal: controller.signal });
    const last = ref.ask("other", 3);
    controller.abort();
    assert.equal(await stateOf(last), "pending");
    first.resolve();
    await last;
    assert.deepEqual(ran, [1, 3]);
  });

  it(
    "is bounded in length and in time",
    withClock(async (clock) => {
      const { ref } = start("middleware", gated, { maxQueuedAsks: 1, pendingTimeoutMs: 100 });
      ref.ask("run", { gate: never });
      const waiting = ref.ask("other");
      assert.equal(await codeOf(ref.ask("other")), "MAILBOX_FULL");
      await clock.tickAsync(100);
      assert.match(
        (await waiting)[1].errmsg,
        /100 ms. An earlier ask to "app\/a" is being validated/,
      );
    }),
  );
});
