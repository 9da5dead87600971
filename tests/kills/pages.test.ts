import { describe } from "node:test";
import { assertExactThrough } from "../support/tally.ts";
import { serverTests } from "../browser/server_page.ts";

describe("a server, from Chromium", () => {
  const test = serverTests();

  test("ten clients' totals are exact through 20 SIGKILLs", async (page, server) => {
    await page.evaluate(async (url) => {
      const { connect } = await import("/greenroom/client.js");
      globalThis.refs = Array.from(
        { length: 10 },
        (_, index) =>
          connect(url, { token: `u${index}`, initialDelayMs: 50, maxDelayMs: 200 }).ref(
            "tally",
            "k",
          ),
      );
    }, server.url);
    const refs = Array.from({ length: 10 }, (_, index) => ({
      ask: (...args) => page.evaluate(([index, args]) => refs[index].ask(...args), [index, args]),
    }));
    await assertExactThrough(20, refs, server.restart);
  });
});
