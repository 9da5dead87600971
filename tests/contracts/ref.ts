import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { reactive } from "vue";
import { codeOf, record } from "../support/actors.ts";

/**
 * What every kind of ref must do. `open` resolves to `{ ref, close }`, where `ref` leads to a fresh
 * `Subject`. A remote ref learns values late, so the tests make a round trip before they look.
 */
export function refContract(name, open) {
  const test = (title, body) =>
    it(title, async () => {
      const { ref, close } = await open();
      try {
        await body(ref, (...publishes) => ref.ask("publish", publishes));
      } finally {
        await close?.();
      }
    });

  describe(`the ref contract: ${name}`, () => {
    test("an ask resolves with the handler's result", async (ref) => {
      assert.deepEqual(await ref.ask("echo", { a: [1] }), [{ a: [1] }, null]);
      assert.deepEqual(await ref.ask("echo"), [undefined, null]);
      const refused = [null, { errcode: "REFUSED", errmsg: "No.", errdata: 7 }];
      assert.deepEqual(await ref.ask("refuse", 7), refused);
    });

    test("an unknown ask is unsupported, even one named like a member of Object", async (ref) => {
      for (const asktype of ["nope", "constructor", "__proto__", "toString"]) {
        assert.equal(await codeOf(ref.ask(asktype)), "UNSUPPORTED_ASK");
      }
    });

    test("a throw becomes HANDLER_ERROR, and the next ask works", async (ref) => {
      assert.equal(await codeOf(ref.ask("throw")), "HANDLER_ERROR");
      assert.deepEqual(await ref.ask("echo", 1), [1, null]);
    });

    test("items that have not changed keep their identity", async (ref) => {
      const seen = record(ref, "list");
      for (const step of [["append", 1], ["append", 2], ["append", 3], ["move"]]) {
        await ref.ask("edit", step);
      }
      const [[one], [, two], , [three]] = seen;
      assert.deepEqual(seen.at(-1), [{ id: 3 }, { id: 1 }, { id: 2 }]);
      assert.deepEqual([seen[3][1] === one, seen[3][2] === two, seen[2][2] === three], [
        true,
        true,
        true,
      ]);
    });

    test("asks start in the order sent", async (ref) => {
      const numbers = Array.from({ length: 50 }, (_, index) => index);
      const replies = await Promise.all(numbers.map((number) => ref.ask("note", number)));
      assert.deepEqual(replies.at(-1), [numbers, null]);
    });

    test("an ask that was aborted beforehand never runs", async (ref) => {
      assert.equal(await codeOf(ref.ask("note", 1, { signal: AbortSignal.abort() })), "ABORTED");
      assert.deepEqual(await ref.ask("note", 2), [[2], null]);
    });

    test("abort and timeoutMs end the wait", async (ref) => {
      const controller = new AbortController();
      const reply = ref.ask("never", undefined, { signal: controller.signal });
      controller.abort();
      assert.equal(await codeOf(reply), "ABORTED");
      assert.equal(await codeOf(ref.ask("never", undefined, { timeoutMs: 5 })), "TIMEOUT");
    });

    test("options that make no sense give an error, not a rejection", async (ref) => {
      assert.ok(await codeOf(ref.ask("echo", 1, { signal: new AbortController() })));
    });

    test("publishes arrive in order, across topics, before the reply", async (ref, publish) => {
      const seen = [];
      for (const topic of ["a", "b"]) ref.subscribe(topic, (...args) => void seen.push(args));
      await publish(["a", 1, true], ["b", 2], ["a", 3, true], ["b", 4]);
      assert.deepEqual(seen, [["a", 1], ["b", 2], ["a", 3], ["b", 4]]);
    });

    test("a late subscriber gets the retained value, falsy or not", async (ref, publish) => {
      const values = [0, "", false, null, undefined, NaN];
      await publish(...values.map((value, index) => [`t${index}`, value, true]), ["event", 1]);
      const seen = values.map((_, index) => record(ref, `t${index}`));
      const events = record(ref, "event");
      await ref.ask("echo");
      assert.deepEqual(seen, values.map((value) => [value]));
      assert.deepEqual(events, []);
    });

    test(
      "peek gives the retained value, which a plain publish leaves alone",
      async (ref, publish) => {
        const seen = record(ref, "a");
        assert.equal(ref.peek("a"), undefined);
        await publish(["a", 1, true], ["a", 2]);
        assert.equal(ref.peek("a"), 1);
        assert.deepEqual(seen, [1, 2]);
      },
    );

    test("callbacks on one topic come and go separately", async (ref, publish) => {
      const seen = [];
      const callback = (_, data) => void seen.push(data);
      const stop = ref.subscribe("a", callback);
      ref.subscribe("a", callback);
      await publish(["a", 1]);
      stop();
      stop();
      await publish(["a", 2]);
      assert.deepEqual(seen, [1, 1, 2]);
    });

    test(
      "unsubscribe drops one topic, close all, and the ref stays usable",
      async (ref, publish) => {
        const [a, b] = [record(ref, "a"), record(ref, "b")];
        ref.unsubscribe("a");
        await publish(["a", 1], ["b", 1]);
        ref[Symbol.dispose]();
        const again = record(ref, "b");
        await publish(["b", 2]);
        assert.deepEqual({ a, b, again }, { a: [], b: [1], again: [2] });
      },
    );

    test("waitFor counts the current value, and later ones", async (ref, publish) => {
      await publish(["a", 1, true]);
      assert.deepEqual(await ref.waitFor("a"), [1, null]);
      const big = ref.waitFor("a", (value) => value > 2);
      await publish(["a", 2, true], ["a", 3, true], ["a", 4, true]);
      assert.deepEqual(await big, [3, null]);
    });

    test("waitFor ends on abort, timeout, close and a throwing predicate", async (ref, publish) => {
      assert.equal(await codeOf(ref.waitFor("a", undefined, { timeoutMs: 5 })), "TIMEOUT");
      const signal = AbortSignal.abort();
      assert.equal(await codeOf(ref.waitFor("a", undefined, { signal })), "ABORTED");
      const closed = ref.waitFor("a");
      ref.close();
      assert.equal(await codeOf(closed), "ABORTED");
      await publish(["a", null, true]);
      assert.equal(await codeOf(ref.waitFor("a", (value) => value.length)), "HANDLER_ERROR");
    });

    test("watch yields what was published since the call", async (ref, publish) => {
      const values = ref.watch("a");
      await publish(["a", 1], ["a", undefined], ["a", 3], ["a", 4]);
      const seen = [];
      for await (const value of values) if (seen.push(value) === 3) break;
      assert.deepEqual(seen, [1, undefined, 3]);
      assert.equal((await values.next()).done, true);
    });

    test("watch keeps the newest 1,000 values for a slow reader", async (ref, publish) => {
      const values = ref.watch("a");
      await publish(...Array.from({ length: 1_200 }, (_, index) => ["a", index]));
      ref.close();
      const seen = await Array.fromAsync(values);
      assert.deepEqual([seen.length, seen[0], seen.at(-1)], [1_000, 200, 1_199]);
    });

    test("watch ends when its signal fires", async (ref) => {
      const controller = new AbortController();
      const all = Array.fromAsync(ref.watch("a", { signal: controller.signal }));
      controller.abort();
      assert.deepEqual(await all, []);
      assert.deepEqual(await Array.fromAsync(ref.watch("a", { signal: controller.signal })), []);
    });

    test("it works inside Vue's reactive()", async (plain) => {
      const { ref } = reactive({ ref: plain });
      const seen = record(ref, "a");
      await ref.ask("publish", [["a", 1, true]]);
      assert.deepEqual([seen, ref.peek("a")], [[1], 1]);
    });
  });
}
