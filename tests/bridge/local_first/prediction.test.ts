import assert from "node:assert/strict";
import { test } from "node:test";
import { localFirst } from "../../../bridge/local_first/mod.ts";
import { observe } from "../../../core/live/mod.ts";
import { validated } from "../../../core/validation/mod.ts";
import { Actor, atomic, event } from "../../../mod.ts";
import { boardClass, openTab } from "../../support/local_first.ts";
import { onNetwork } from "../../support/network.ts";

const Board = boardClass();

/** A test with a tab that has the board's cards and edits. The page's class may differ from the server's. */
function withTab({ server = Board, page = server, predict, ...options }, body) {
  return onNetwork({ actors: { board: server }, ...options }, async (network, clock) => {
    const tab = openTab(network, { Board: page, predict });
    const cards = tab.record("cards");
    tab.record("edits");
    await clock.tickAsync(200);
    await body({ ...tab, cards, network, clock, run: network.run });
  });
}

const slowly = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const SERVERS = {
  "a plain server": {},
  "a server with middleware that waits": {
    middleware: [(_, next) => async (asktype, payload) => {
      await slowly(payload === "a" ? 30 : 5);
      const result = await next(asktype, payload);
      await slowly(20);
      return result;
    }],
  },
  "a server with a view and a slow rule": {
    view: ({ value }) => structuredClone(value),
    authorize: ({ name }) => slowly(name.length).then(() => /^[a-z]+$/.test(name)),
  },
  "an actor with its own rule": {
    server: boardClass({ authorize: (_, { name }) => /^[a-z]+$/.test(name) }),
  },
  "a handler that goes on after its set": {
    page: Board,
    server: boardClass({
      concurrent: ["add"],
      asks: {
        async add(c, card) {
          await slowly(card === "a" ? 30 : 5);
          c.set({ cards: [...c.state.cards, card], edits: c.state.edits + 1 });
          await slowly(20);
          return c.state.cards.length;
        },
      },
    }),
  },
};

for (const [name, options] of Object.entries(SERVERS)) {
  test(
    `each outcome is shown before ask returns, and never again, with ${name}`,
    withTab(options, async ({ board, cards, record, local, run, clock, client }) => {
      const counts = record("count");
      await clock.tickAsync(200);
      const replies = ["a", "b", "c"].map((card) => board.ask("add", card));
      const shown = [[], ["a"], ["a", "b"], ["a", "b", "c"]];
      assert.deepEqual([cards, counts, local.pending.value], [shown, [0, 1, 2, 3], 3]);
      assert.deepEqual(await run(Promise.all(replies)), [[1, null], [2, null], [3, null]]);
      assert.equal(local.pending.value, 0);
      await clock.tickAsync(1_000);
      assert.deepEqual([cards, counts, client.errors], [shown, [0, 1, 2, 3], []]);
    }),
  );

  test(
    `nothing shows twice when the link is cut at any moment, with ${name}`,
    withTab(options, async ({ board, cards, cut, run, clock }) => {
      board.subscribe("edits", (_, edits) => assert.equal(edits, board.peek("cards").length));
      for (let ms = 0; ms < 100; ms += 7) {
        const reply = board.ask("add", ms);
        await clock.tickAsync(ms);
        cut();
        assert.deepEqual(await run(reply), [cards.length - 1, null]);
      }
      assert.deepEqual(cards.map(({ length }) => length), [...Array(16).keys()]);
    }),
  );
}

test(
  "unconfirmed asks run again on what others have done, and the rest keeps its identity",
  withTab({}, async ({ board, cards, network, run }) => {
    const own = network.server.ref("board", "b");
    await run(board.ask("add", { id: "a" }).then(() => own.ask("add", { id: "b" })));
    await run(board.waitFor("edits", (edits) => edits === 2));
    const reply = board.ask("add", { id: "mine" });
    own.ask("add", { id: "theirs" });
    await run(reply);
    const ids = cards.slice(-3).map((list) => list.map(({ id }) => id).join());
    assert.deepEqual(ids, ["a,b", "a,b,mine", "a,b,theirs,mine"]);
    assert.equal(new Set(cards.slice(-3).map((list) => list[1])).size, 1);
  }),
);

const REFUSALS = {
  NO: {
    page: Board,
    server: boardClass({
      asks: {
        add: (c, card) =>
          card === "bad" ? c.fail("NO") : c.set({ cards: [...c.state.cards, card] }),
      },
    }),
  },
  FORBIDDEN: { authorize: ({ payload }) => payload !== "bad" },
  // The handler's own, which is not the server's word to try later.
  RATE_LIMITED: {
    page: Board,
    server: boardClass({
      asks: {
        add: (c, card) =>
          card === "bad" ? c.fail("RATE_LIMITED") : c.set({ cards: [...c.state.cards, card] }),
      },
    }),
  },
};

for (const [errcode, options] of Object.entries(REFUSALS)) {
  test(
    `an ask that gets ${errcode} is taken back, and those after it are kept`,
    withTab(options, async ({ board, cards, rejected, run }) => {
      const results = await run(Promise.all(["a", "bad", "c"].map((it) => board.ask("add", it))));
      const [, error] = results[1];
      assert.deepEqual(results.map((result) => result[1]?.errcode), [
        undefined,
        errcode,
        undefined,
      ]);
      assert.deepEqual(Object.keys(error), ["errcode", "errmsg", "errdata"]);
      assert.deepEqual(cards.slice(3), [["a", "bad", "c"], ["a", "c"]]);
      assert.deepEqual(rejected, [{
        type: "board",
        key: "b",
        asktype: "add",
        payload: "bad",
        error,
      }]);
    }),
  );
}

const damage = (c) => (c.state.cards.push("damage"), c.set({ cards: c.state.cards }));

const SETBACKS = {
  "throws": (c) => (damage(c), null.oops),
  "fails": (c) => (damage(c), c.fail("NO")),
  "awaits": async (c) => (damage(c), await null, damage(c)),
  "reads a key that the page lacks": (c) => c.set({ cards: [c.state.title] }),
  "catches what such a read throws"(c) {
    try {
      return c.state.title;
    } catch {
      damage(c);
    }
  },
  "reads such a key while atomic": atomic((c) => c.set({ cards: [c.state.title] })),
  "copies all of a state of which the page lacks a key": (c) => c.set({ cards: [{ ...c.state }] }),
  "reads a claim that the page lacks": (c) => c.set({ cards: [c.caller.role] }),
  "uses the key of a new row": (c) => c.set({ cards: [c.data.lines.append("")] }),
  "sets what cannot be stored": (c) => c.set({ edits: 9, cards: [() => {}] }),
};

for (const [name, odd] of Object.entries(SETBACKS)) {
  const server = boardClass({ asks: { odd: (c) => c.set({ cards: [...c.state.cards, "odd"] }) } });
  test(
    `a handler that ${name} predicts nothing, and is still sent`,
    withTab(
      { server, page: boardClass({ asks: { odd } }), predict: ["add", "odd"] },
      async ({ board, cards, network, run, client }) => {
        const replies = [board.ask("add", "a"), board.ask("odd"), board.ask("add", "b")];
        network.server.ref("board", "b").ask("add", "x");
        await run(Promise.all(replies));
        const shown = cards.map((list) => list.join());
        assert.deepEqual(shown, ["", "a", "a,b", "x,a,b", "x,a,odd,b"]);
        assert.deepEqual([board.peek("edits"), client.errors], [3, []]);
      },
    ),
  );
}

test(
  "a change in place reaches neither the confirmed copy, nor earlier values, nor the payload",
  withTab({
    authorize: ({ action }) => action !== "ask",
    page: boardClass({
      asks: {
        add(c, card) {
          card.runs++;
          c.state.cards[0].touched = true;
          c.state.cards.push(card);
          c.set({ cards: c.state.cards });
        },
      },
    }),
  }, async ({ board, cards, network, run, clock, rejected }) => {
    network.server.ref("board", "b").ask("add", {});
    await clock.tickAsync(100);
    await run(Promise.all([board.ask("add", { runs: 0 }), board.ask("add", { runs: 0 })]));
    const [touched, added] = [{ touched: true }, { runs: 1 }];
    assert.deepEqual(cards.slice(1, 4), [[{}], [touched, added], [touched, added, added]]);
    assert.deepEqual(cards.at(-1), [{}]);
    assert.deepEqual(rejected.map(({ payload }) => payload), [{ runs: 0 }, { runs: 0 }]);
  }),
);

const text = {
  "~standard": {
    version: 1,
    validate: (value) => value ? { value: value.trim() } : { issues: [{ message: "Empty" }] },
  },
};

test(
  "wrappers work in the page, c has the caller and the key, and only c.set counts",
  withTab({
    predict: ["sign", "plain"],
    server: boardClass({
      events: { signed: event() },
      asks: {
        sign: validated(
          text,
          atomic((c, word) => {
            c.state.cards.push(`${word} ${c.caller.id} ${c.type} ${c.key}`);
            c.publish("signed");
            c.data.lines.append(word);
            c.schedule.after(1e6, "wipe");
            c.self.tell("rename", word);
          }),
        ),
        plain(c) {
          const before = c.state;
          c.set({ edits: 5 });
          c.set({ cards: [before.edits, c.state.edits, c.caller] });
          c.publish("signed");
          c.data.lines.append("");
          c.schedule.after(1e6, "wipe");
          c.ref("board", "other").tell("wipe");
          return c.state;
        },
      },
    }),
  }, async ({ board, cards, record, run }) => {
    const events = record("signed");
    const replies = [board.ask("sign", " hi "), board.ask("sign", ""), board.ask("plain")];
    const shown = [[], ["hi ann board b"], [0, 5, { type: "client", id: "ann" }]];
    assert.deepEqual([cards, events], [shown, []]);
    await run(Promise.all(replies));
    assert.deepEqual([cards.at(-1), events.length], [shown[2], 2]);
  }),
);

test(
  "a row is either unconfirmed or in the live result, never both and never neither",
  withTab({}, async ({ board, local, clock, cut, run }) => {
    const unconfirmed = local.unconfirmed(board);
    const seen = new Set();
    let lines = [];
    const look = () =>
      seen.add([...lines, ...unconfirmed.value.map((ask) => ask.payload)].join(""));
    observe(board, "lines", undefined, ([data]) => (lines = data ?? lines, look()));
    unconfirmed.subscribe(look);
    await clock.tickAsync(100);
    for (const [at, letter] of [..."abcdefgh"].entries()) {
      board.ask("say", letter);
      await clock.tickAsync(at * 3);
      if (at === 5) cut();
    }
    assert.equal(unconfirmed.value, local.unconfirmed(board).value);
    assert.deepEqual(unconfirmed.value.at(-1), { asktype: "say", payload: "h" });
    await run(board.ask("read"));
    assert.deepEqual([...seen], [...Array(9).keys()].map((count) => "abcdefgh".slice(0, count)));
    assert.deepEqual([lines.length, unconfirmed.value], [8, []]);
  }),
);

test(
  "listed asks and others keep the order in which they were made",
  withTab({}, async ({ board, run }) => {
    const asks = [["add", "a"], ["read"], ["wipe"], ["add", "b"], ["read"]];
    const results = await run(Promise.all(asks.map((ask) => board.ask(...ask))));
    assert.deepEqual(results.map(([data]) => data), [1, ["a"], undefined, 1, ["b"]]);
  }),
);

test(
  "a signal or a timeout ends only the wait, and a volatile ask is not queued",
  withTab({}, async ({ board, cards, run, local, clock }) => {
    const aborted = await board.ask("add", "never", { signal: AbortSignal.abort() });
    const late = await run(board.ask("add", "a", { timeoutMs: 1 }));
    assert.deepEqual([aborted[1].errcode, late[1].errcode], ["ABORTED", "TIMEOUT"]);
    await clock.tickAsync(100);
    board.ask("add", "b", { volatile: true });
    assert.deepEqual([cards.at(-1), local.pending.value], [["a"], 0]);
    await clock.tickAsync(100);
    assert.deepEqual(cards.at(-1), ["a", "b"]);
  }),
);

test(
  "options that make no sense are refused with their cause",
  withTab({}, ({ local, network }) => {
    const actors = { board: Board, plain: class extends Actor {} };
    const refuses = (options, cause) =>
      assert.throws(() => localFirst({ actors, ...options }), cause);
    refuses({}, /predict must be/);
    refuses({ predict: { bord: [] } }, /a type in actors, but got bord/);
    refuses({ predict: { board: ["ad"] } }, /names of asks \(add,.*but got ad/);
    refuses({ predict: { board: ["lines"] } }, /not live/);
    refuses({ predict: { plain: [] } }, /a class from defineActor/);
    refuses({ predict: {}, name: 1 }, /name must be a string/);
    assert.throws(() => network.connect({ local }), /no other connect/);
    assert.throws(() => network.connect({ local: {} }), /a result of localFirst/);
    assert.throws(() => local.unconfirmed(network.connect().ref("board", "b")), /with this local/);
  }),
);
