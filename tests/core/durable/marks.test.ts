import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Ask } from "../../../core/actor/ask.ts";
import { LocalHost } from "../../../core/durable/host/local_host.ts";
import { MAX_MARKS } from "../../../core/durable/parts/marks.ts";
import { withClock } from "../../support/clock.ts";
import { spyStore } from "../../support/durable.ts";
import { boardClass } from "../../support/local_first.ts";

const DAY_MS = 86_400_000;
const SENDER = 'client "ann" 1-2-3';
const FIXTURE = new URL("../../fixtures/durable_format_2_marks.json", import.meta.url);

const Board = boardClass({
  authorize: (_, { payload }) => payload !== "barred",
  asks: { echo: (_, text) => text, crash: (c) => c.crash() },
});

/** A host whose board has these rows. `ask` gives the data, or the error's code and fate. */
function withHost(rows, body) {
  return withClock(async (clock) => {
    const store = spyStore();
    await store.commit(await store.claim(), [{ actor: "board/b", rows: new Map(rows) }]);
    const host = new LocalHost({ actors: { board: Board }, idleMs: 10, onError() {} }, store);
    async function run(asktype, payload, command, caller) {
      const reply = host.execute(new Ask("board/b", asktype, payload, caller), command);
      await clock.tickAsync(50);
      const [data, error] = await reply;
      return error ? `${error.errcode} ${error.fate}` : data;
    }
    const ask = (number, asktype, payload, more) => {
      const id = { sender: SENDER, number, after: 0, confirmed: 1, ageMs: 0, ...more };
      return run(asktype, payload, { operation: "ask", id }, { id: "ann", type: "client" });
    };
    try {
      await body({ ask, run, clock, rows: () => store.rows("board/b") });
    } finally {
      await host.close();
    }
  });
}

const formatOf = ({ meta }) => JSON.parse(meta).greenroom;

test(
  "the marks of format 2 answer for what has run, and keep the rest in order",
  withHost(Object.entries(JSON.parse(readFileSync(FIXTURE, "utf8"))), async ({ ask }) => {
    assert.equal(await ask(3, "add", "x"), "INTERRUPTED done");
    assert.equal(await ask(5, "add", "x"), 2);
    assert.equal(await ask(7, "add", "x"), "NO final");
    assert.equal(await ask(9, "add", "x"), "INTERRUPTED final");
    assert.equal(await ask(12, "add", "x", { after: 10 }), "CONFLICT early");
    assert.equal(await ask(10, "add", "c", { after: 9 }), 3);
    assert.equal(await ask(1, "add", "d", { sender: 'client "bob" 1-2-3' }), 4);
  }),
);

test(
  "a mark is one short row, and the actor has format 2 only while it has one",
  withHost([], async ({ ask, run, rows, clock }) => {
    await run("add", "a", { operation: "ask" });
    assert.equal(await ask(1, "add", "barred"), "FORBIDDEN final");
    assert.equal(formatOf(await rows()), 1);
    for (let number = 2; number < 20; number++) {
      await ask(number, "echo", "x".repeat(1_000), { confirmed: number });
    }
    assert.equal(await ask(19, "echo", "other"), "x".repeat(1_000));
    clock.setSystemTime(clock.now + DAY_MS);
    assert.equal(await ask(19, "echo", "other"), "INTERRUPTED done");
    await run("add", "b", { operation: "ask" });
    const marks = Object.entries(await rows()).filter(([key]) => /^(mark|caller):/.test(key));
    assert.deepEqual([marks.length, marks[0][1].length < 256, formatOf(await rows())], [
      1,
      true,
      2,
    ]);
    clock.setSystemTime(clock.now + 91 * DAY_MS);
    await run("add", "c", { operation: "ask" });
    assert.equal(formatOf(await rows()), 1);
  }),
);

test(
  "an erasure keeps that asks have run and none of their results, until the mark expires",
  withHost([], async ({ ask, run, rows, clock }) => {
    await ask(1, "echo", "secret");
    await run("destroy", null, { operation: "destroy" });
    assert.doesNotMatch(JSON.stringify(await rows()), /secret/);
    assert.equal(await ask(1, "add", "a", { ageMs: 100 }), "INTERRUPTED done");
    assert.equal(await run("exists", null, { operation: "exists" }), false);
    assert.equal(await ask(2, "add", "b", { after: 1 }), 1);
    await run("destroy", null, { operation: "destroy" });
    clock.setSystemTime(clock.now + 92 * DAY_MS);
    await clock.tickAsync(120_000);
    assert.deepEqual(await rows(), {});
  }),
);

test(
  "an ask that crashes its actor is not run again",
  withHost([], async ({ ask }) => {
    await ask(1, "crash");
    assert.notEqual(await ask(1, "add", "a", { ageMs: 50 }), 1);
    assert.equal(await ask(2, "add", "b", { after: 1 }), 1);
  }),
);

test(
  "beyond the most marks the oldest is forgotten, and its resend may have run",
  withHost(
    Array.from({ length: MAX_MARKS }, (_, n) => [
      `mark:"${n}"`,
      JSON.stringify({ at: Date.UTC(2030, 0, 1) - DAY_MS + n, last: 1, asks: { 1: [0, null] } }),
    ]),
    async ({ ask, rows }) => {
      assert.equal(await ask(1, "add", "a", { ageMs: 1_000 }), 1);
      const kept = Object.keys(await rows()).filter((key) => key.startsWith("mark:"));
      assert.deepEqual([kept.length, kept.includes('mark:"0"')], [MAX_MARKS, false]);
      assert.equal(await ask(1, "add", "x", { sender: "0", ageMs: DAY_MS }), "INTERRUPTED final");
      assert.equal(await ask(1, "add", "x", { sender: "1", ageMs: DAY_MS }), 0);
    },
  ),
);
