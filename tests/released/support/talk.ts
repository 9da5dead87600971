// What holds of a ref to the shop, whichever way it is reached.
import assert from "node:assert/strict";
import { it } from "node:test";
import { until } from "../../support/async.ts";
import { everyKind, lines } from "./shop.js";

/** A `WebSocket` class that adds the length of each message that arrives to `sizes`. */
export function measuredSocket(sizes) {
  return class extends WebSocket {
    constructor(...args) {
      super(...args);
      this.addEventListener("message", ({ data }) => sizes.push(data.length ?? data.byteLength));
    }
  };
}

/** `withShop(body)` calls `body(ref, sizes)` for a new shop, with `sizes` from `measuredSocket`. */
export function talkTests(withShop) {
  it("asks carry every kind of value, and errors", () =>
    withShop(async (shop) => {
      assert.deepEqual(await shop.ask("put", everyKind()), [everyKind(), null]);
      const [error] = await shop.ask("put", new RangeError("Far", { cause: 1 }));
      assert.deepEqual([error.name, error.message, error.cause], ["RangeError", "Far", 1]);
      assert.deepEqual(await shop.ask("refuse", new Set([1])), [null, {
        errcode: "SOLD_OUT",
        errmsg: "None left",
        errdata: new Set([1]),
      }]);
      assert.equal((await shop.ask("crash"))[1].errcode, "HANDLER_ERROR");
      assert.equal((await shop.ask("other"))[1].errcode, "UNSUPPORTED_ASK");
    }));

  it("asks that are made together run once each, in order", () =>
    withShop(async (shop) => {
      const counts = Array.from({ length: 300 }, (_, index) => index + 1);
      const replies = await Promise.all(counts.map(() => shop.ask("add", 1)));
      assert.deepEqual(replies, counts.map((count) => [count, null]));
    }));

  it("a long payload, with many bytes in it, goes and comes whole", () =>
    withShop(async (shop) => {
      const long = { text: "é🌿".repeat(50_000), bytes: new Uint8Array(100_000).fill(7) };
      assert.deepEqual(await shop.ask("put", long), [long, null]);
      assert.deepEqual(await shop.waitFor("value"), [long, null]);
    }));

  it("state, computed values and events arrive, until the subscription ends", () =>
    withShop(async (shop) => {
      const heard = [];
      const ends = ["rang", "double"].map((topic) =>
        shop.subscribe(topic, (_, v) => heard.push(v))
      );
      await until(() => heard.length);
      await shop.ask("add", 2);
      await shop.ask("ring", everyKind());
      ends.forEach((end) => end());
      await shop.ask("add", 1);
      assert.deepEqual(heard, [0, 4, everyKind()]);
    }));

  it("a change of a large value crosses as a patch", () =>
    withShop(async (shop, sizes) => {
      const list = lines(2_000);
      await shop.ask("put", list);
      const heard = [];
      shop.subscribe("value", (_, value) => heard.push(value));
      await until(() => heard.length);
      sizes.length = 0;
      await shop.ask("append", everyKind());
      assert.deepEqual(heard, [list, [...list, everyKind()]]);
      const total = sizes.reduce((sum, size) => sum + size, 0);
      assert.ok(total > 0 && total < 2_000, `${total} characters`);
      for (
        const value of [
          list.toSpliced(700, 3, "new"),
          list.with(5, { n: 5, at: new Date(0) }).slice(1),
          list.toReversed(),
          { list, index: new Map(list.map((line) => [line.n, line])) },
          { list, index: new Map(list.slice(1).map((line) => [line.n, line])), more: 1 },
          new Set(list.map(({ text }) => text)),
          new Set([...list.map(({ text }) => text), "more"]),
          "text ".repeat(9_000),
          `${"text ".repeat(9_000)}and more`,
        ]
      ) {
        await shop.ask("put", value);
        assert.deepEqual(heard.at(-1), value);
      }
    }));
}
