import assert from "node:assert/strict";
import { test } from "node:test";
import { boardClass, inBrowser } from "../../support/local_first.ts";

let tick = 0;
const later = () => Date.now() + 1_000 * (tick++ % 2);

const MADE = [
  ["an id", () => ({ id: crypto.randomUUID() }), "cards[0].id"],
  ["a random number", () => Math.random(), "cards[0]"],
  ["a random key", () => ({ [`k${tick++}`]: {} }), "cards[0].k"],
  [
    "the time",
    () => [later(), later(), later(), new Date(later()), Math.floor(Date.now() / 1_000)],
  ],
  ["nothing", () => ({ id: "a" })],
];

for (const [what, make, path] of MADE) {
  const Board = boardClass({ asks: { add: (c) => c.set({ cards: [...c.state.cards, make()] }) } });
  test(
    `a handler that makes ${what} is ${path ? "reported once" : "not reported"}, and is still sent`,
    inBrowser({ actors: { board: Board } }, async ({ open, network, cards }) => {
      const { board, client } = await open({ Board });
      await network.run(Promise.all([board.ask("add"), board.ask("add")]));
      assert.deepEqual([client.errors.length, (await cards()).length], [path ? 1 : 0, 2]);
      if (path) assert.ok(client.errors[0].message.includes(`"add" of "board" sets ${path}`));
    }),
  );
}
