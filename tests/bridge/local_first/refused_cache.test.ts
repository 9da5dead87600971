import assert from "node:assert/strict";
import { test } from "node:test";
import { live, observe } from "../../../core/live/mod.ts";
import { boardClass, FakeBrowser, openTab } from "../../support/local_first.ts";
import { onNetwork } from "../../support/network.ts";

const Board = boardClass({
  create: "explicit",
  state: () => ({ cards: ["secret card"], title: "public title", open: true }),
  authorize: (c, { name }) => c.state.open || name === "title",
  asks: { page: live((_, page) => `secret page ${page}`), shut: (c) => c.set({ open: false }) },
});

const FOLLOWS = {
  "a topic": (board) => board.subscribe("cards", () => {}),
  "a live ask": (board) => observe(board, "page", 2, () => {}),
};
const ENDS = {
  "is refused": (ref) => ref.ask("shut"),
  "has lost its actor": (ref) => ref.destroy(),
};

for (const [what, follow] of Object.entries(FOLLOWS)) {
  for (const [how, end] of Object.entries(ENDS)) {
    test(
      `when ${what} ${how}, what the page no longer follows leaves the cache too`,
      onNetwork({ actors: { board: Board } }, async (network, clock) => {
        const onServer = network.server.ref("board", "b");
        await network.run(onServer.create());
        const browser = new FakeBrowser();
        const cached = () => JSON.stringify(browser.records("values:"));
        const { board } = openTab(network, { browser, Board });
        if (how === "is refused") board.subscribe("title", () => {});
        follow(board);
        const stop = observe(board, "page", 1, () => {});
        await clock.tickAsync(1_000);
        stop();
        await clock.tickAsync(1_000);
        assert.match(cached(), /secret page 1/);

        await network.run(end(onServer));
        await clock.tickAsync(1_000);
        assert.doesNotMatch(cached(), /secret/);
        assert.equal(cached().includes("public title"), how === "is refused");
      }),
    );
  }
}
