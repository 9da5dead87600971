import assert from "node:assert/strict";
import { test } from "node:test";
import { MAX_CACHED_ACTORS } from "../../../bridge/local_first/cache.ts";
import { localFirst } from "../../../bridge/local_first/mod.ts";
import { MAX_QUEUED_ASKS } from "../../../bridge/local_first/queue.ts";
import { observe } from "../../../core/live/mod.ts";
import { boardClass, inBrowser, sentAdds } from "../../support/local_first.ts";

const DAY_MS = 86_400_000;
const codesOf = (errors) => errors.map((it) => (it.error ?? it).errcode);

test(
  "a reload with the server down shows what was confirmed and what was not, and takes more",
  inBrowser({}, async ({ open, network, clock, cards }) => {
    const first = await open();
    observe(first.board, "lines", undefined, () => {});
    first.board.ask("add", "a".repeat(2_000));
    await network.run(first.board.ask("say", "Hello"));
    await network.stop();
    first.board.ask("add", "b");
    await clock.tickAsync(20);
    first.crash();

    const second = await open();
    const lines = [];
    observe(second.board, "lines", undefined, ([data]) => lines.push(data));
    const reply = second.board.ask("add", "c");
    await clock.tickAsync(60_000);
    assert.deepEqual(second.cards.map((list) => list.slice(1)), [["b"], ["b", "c"]]);
    assert.deepEqual([lines, second.local.pending.value], [[["Hello"]], 2]);
    network.start();
    network.down.length = 0;
    assert.deepEqual(await network.run(reply), [3, null]);
    assert.deepEqual([(await cards()).slice(1), second.cards.length], [["b", "c"], 2]);
    assert.ok(!network.down.join().includes("aaaa"), "The cached value was sent again.");
  }),
);

for (const [days, rejected] of [[30, []], [89, []], [92, ["INTERRUPTED"]]]) {
  test(
    `an ask whose page died before its answer has taken effect once after ${days} days`,
    inBrowser({}, async ({ open, network, clock, cards, unheard }) => {
      await unheard(await open(), "a");
      await network.stop();
      clock.setSystemTime(clock.now + days * DAY_MS);
      network.start();
      // A commit of another's, with which the actor forgets what has expired.
      await network.run(network.server.ref("board", "b").ask("rename", "Later"));
      await network.stop();
      network.start();
      const tab = await open();
      assert.deepEqual([await cards(), codesOf(tab.rejected)], [["a"], rejected]);
      assert.deepEqual([tab.cards.at(-1), tab.local.pending.value], [["a"], 0]);
    }),
  );
}

test(
  "an ask that was never sent runs however old it is",
  inBrowser({}, async ({ open, clock, cards }) => {
    const first = await open();
    first.goOffline();
    first.board.ask("add", "a");
    await clock.tickAsync(20);
    first.crash();
    clock.setSystemTime(clock.now + 400 * DAY_MS);
    assert.deepEqual([(await open()).rejected, await cards()], [[], ["a"]]);
  }),
);

test(
  "an older version's ask is rejected if it is no longer taken, and may have run if it was sent",
  inBrowser({}, async ({ open, network, clock, cards, unheard }) => {
    await unheard(await open(), "sent");
    await network.stop();
    const old = await open({
      Board: boardClass({ asks: { gone() {} } }),
      predict: ["gone", "add"],
    });
    old.board.ask("gone", { n: 1n });
    old.board.ask("add", "unsent");
    await clock.tickAsync(20);
    old.crash();
    network.start({ authorize: ({ name }) => name !== "add" });
    const { rejected } = await open();
    assert.deepEqual(Object.fromEntries(rejected.map((it) => [it.error.errcode, it.payload])), {
      INTERRUPTED: "sent",
      UNSUPPORTED_ASK: { n: 1n },
      FORBIDDEN: "unsent",
    });
    assert.deepEqual(await cards(), ["sent"]);
  }),
);

test(
  "asks wait through a failing store and a failing rule, but not for ever through the rule",
  inBrowser({}, async ({ open, network, clock, cards }) => {
    const tab = await open();
    network.store.before = () => Promise.reject(new Error("The disk is full."));
    const reply = tab.board.ask("add", "a");
    await clock.tickAsync(10_000);
    assert.deepEqual(codesOf(tab.client.errors), ["STORAGE_ERROR"]);
    network.store.before = undefined;
    assert.deepEqual(await network.run(reply), [1, null]);

    await network.stop();
    network.cut();
    const failures = { b: 3, c: Infinity };
    network.start({ authorize: ({ payload }) => failures[payload]-- > 0 ? null.oops : true });
    await network.run(Promise.all(["b", "c", "d"].map((card) => tab.board.ask("add", card))));
    assert.deepEqual([await cards(), codesOf(tab.rejected)], [["a", "b", "d"], ["FORBIDDEN"]]);
  }),
);

test(
  "tabs share one queue, one sends it, and each gets its own answers",
  inBrowser({}, async ({ open, network, clock }) => {
    const tabs = [await open(), await open(), await open()];
    await network.stop();
    network.cut();
    const replies = [];
    for (const [at, tab] of tabs.entries()) {
      replies.push(tab.board.ask("add", `${at}`));
      await clock.tickAsync(20);
    }
    tabs[0].crash();
    network.start();
    assert.deepEqual(await network.run(Promise.all(replies.slice(1))), [[2, null], [3, null]]);
    await clock.tickAsync(1_000);
    assert.deepEqual(sentAdds(network), ["0", "1", "2"]);
    for (const { cards } of tabs.slice(1)) {
      assert.deepEqual(cards.map(String), ["", "0", "0,1", "0,1,2"]);
    }
  }),
);

for (const [fate, expected] of [["stays", "b"], ["dies", "a,b"], ["has no link for 10 s", "a,b"]]) {
  test(
    `another tab sends no listed ask before an earlier unlisted one, if their tab ${fate}`,
    inBrowser({}, async ({ open, clock, cards }) => {
      const [tab] = [await open(), await open()];
      tab.goOffline();
      tab.board.ask("add", "a");
      tab.board.ask("wipe");
      tab.board.ask("add", "b");
      await clock.tickAsync(2_000);
      assert.deepEqual(await cards(), ["a"]);
      if (fate === "stays") tab.offline = false;
      if (fate === "dies") tab.crash();
      await clock.tickAsync(fate.includes("10 s") ? 9_000 : 1_000);
      assert.equal(`${await cards()}`, expected);
    }),
  );
}

test(
  "another tab takes over from one that hangs while it sends",
  inBrowser({}, async ({ open, network, clock, cards }) => {
    const [hung, other] = [await open({ heartbeatMs: Infinity }), await open()];
    hung.sockets[0].send = () => {};
    hung.board.ask("add", "a");
    await clock.tickAsync(100);
    assert.deepEqual(await network.run(other.board.ask("add", "b"), 11_000), [2, null]);
    assert.deepEqual(await cards(), ["a", "b"]);
  }),
);

test(
  "a topic that is now forbidden leaves the cache, as does a live result",
  inBrowser({}, async ({ open, network, browser, clock }) => {
    const first = await open();
    observe(first.board, "lines", undefined, () => {});
    first.record("title");
    await network.run(Promise.all(["add", "say"].map((ask) => first.board.ask(ask, "secret"))));
    assert.equal(JSON.stringify(browser.records("values:")).match(/secret/g).length, 2);
    await network.stop();
    network.start({ authorize: ({ name }) => name === "title" });
    await clock.tickAsync(2_000);
    assert.deepEqual(browser.records("values:")[0].map(([topic]) => topic), ["title"]);
    assert.equal(first.board.peek("cards"), undefined);
  }),
);

test(
  "so does one that the actor's own rule takes away, with what is predicted of it",
  inBrowser({
    actors: {
      board: boardClass({
        authorize: (c, { action }) => action === "ask" || c.state.title !== "Closed",
      }),
    },
  }, async ({ open, network, browser, clock }) => {
    const { board, cards } = await open();
    await network.run(Promise.all([board.ask("add", "a"), board.ask("rename", "Closed")]));
    board.ask("add", "b");
    await clock.tickAsync(500);
    assert.deepEqual([browser.records("values:"), board.peek("cards")], [[], undefined]);
    await network.run(board.ask("rename", "Open"));
    assert.deepEqual(cards.map(String), ["", "a", "a,b"]);
  }),
);

test(
  "a database that fills up is reported once, and asks go on in memory, after the stored ones",
  inBrowser({}, async ({ open, network, browser, clock, cards }) => {
    const tab = await open();
    await network.stop();
    tab.board.ask("add", "a");
    await clock.tickAsync(20);
    browser.fault = (written) => written && new Error("The quota has been exceeded.");
    tab.board.ask("add", "b");
    await clock.tickAsync(20);
    const reply = tab.board.ask("add", "c");
    network.start();
    assert.deepEqual(await network.run(reply), [3, null]);
    await clock.tickAsync(500);
    assert.deepEqual([await cards(), tab.cards.map(String)], [["a", "b", "c"], [
      "",
      "a",
      "a,b",
      "a,b,c",
    ]]);
    assert.deepEqual(codesOf(tab.client.errors), ["STORAGE_ERROR"]);
    assert.match(tab.client.errors[0].errmsg, /"boards" has failed.*quota/);
    assert.deepEqual(browser.records("ask:"), []);
  }),
);

test(
  "the user's clearing of site data loses no ask of a page that is open",
  inBrowser({}, async ({ open, network, browser, clock, cards }) => {
    const tab = await open();
    await network.stop();
    tab.board.ask("add", "a");
    await clock.tickAsync(20);
    browser.rows.clear();
    network.start();
    await network.run(tab.board.ask("add", "b"));
    assert.deepEqual([await cards(), codesOf(tab.client.errors)], [["a", "b"], ["STORAGE_ERROR"]]);
  }),
);

test(
  "with no IndexedDB, a name is reported at the first use, and not before",
  inBrowser({}, async ({ network, clock }) => {
    const options = {
      name: "boards",
      actors: { board: boardClass() },
      predict: { board: ["add"] },
    };
    const client = network.connect({ local: localFirst(options) });
    await clock.tickAsync(100);
    assert.deepEqual([network.dials, client.errors], [[], []]);
    assert.deepEqual(await network.run(client.ref("board", "b").ask("add", "a")), [1, null]);
    // With no onRejected, that goes to onError too.
    await client.ref("board", "b").ask("add", () => {});
    assert.deepEqual(codesOf(client.errors), ["STORAGE_ERROR", "NOT_SERIALIZABLE"]);
  }),
);

test(
  "closing answers those who wait, and leaves their asks for the next page",
  inBrowser({}, async ({ open, clock, cards }) => {
    const { board, client } = await open();
    const reply = board.ask("add", "a");
    await client.close();
    const results = await Promise.all([reply, board.ask("add", "b")]);
    assert.deepEqual(results.map(([, error]) => error.errcode), ["DISCONNECTED", "DISCONNECTED"]);
    await clock.tickAsync(20);
    await open();
    assert.deepEqual(await cards(), ["a"]);
  }),
);

test(
  "the queue takes no more than its bound, and a backlog is sent in windows",
  inBrowser({}, async ({ open, network, clock }) => {
    const tab = await open();
    tab.goOffline();
    for (let n = 0; n < MAX_QUEUED_ASKS; n++) tab.client.ref("board", "full").ask("rename", n);
    assert.equal((await tab.board.ask("add", "a"))[1].errcode, "MAILBOX_FULL");
    assert.deepEqual([tab.cards, codesOf(tab.rejected)], [[[]], ["MAILBOX_FULL"]]);
    network.drops = (text) => text.includes('["reply"');
    tab.offline = false;
    await clock.tickAsync(1_000);
    assert.equal(network.up.join().match(/"rename"/g).length, 64);
  }),
);

test(
  "the cache drops the actors written longest ago, and a value that is too large",
  inBrowser({}, async ({ open, network, browser, clock }) => {
    const tab = await open({ token: "bob" });
    const [{ queue }] = browser.records("caller:");
    for (let n = 0; n < MAX_CACHED_ACTORS; n++) {
      browser.rows.set(`usage:${queue}:board/${n}`, { at: n, size: 1 });
      browser.rows.set(`values:${queue}:board/${n}`, []);
    }
    tab.record("cards", tab.client.ref("board", "new"));
    await clock.tickAsync(500);
    const has = (key) => browser.rows.has(`values:${queue}:board/${key}`);
    assert.deepEqual(["0", "1", "2", "b", "new"].map(has), [false, false, true, true, true]);
    network.server.ref("board", "b").ask("add", "x".repeat(4 * 2 ** 20));
    await clock.tickAsync(2_000);
    assert.deepEqual([tab.cards.length, browser.rows.get(`values:${queue}:board/b`).length], [
      2,
      1,
    ]);
  }),
);

for (const heir of ["an open tab", "the next page"]) {
  test(
    `a rejection whose tab dies before it has told goes to ${heir}, once`,
    inBrowser(
      { authorize: ({ payload }) => payload !== "bad" },
      async ({ open, browser, clock }) => {
        const tabs = heir === "an open tab" ? [await open(), await open()] : [await open()];
        tabs[0].board.ask("add", "bad");
        // The removal is committed, and its tab is yet to hear so.
        browser.fault = () => {
          if (browser.records("ask:").length) return;
          browser.fault = undefined;
          setTimeout(() => tabs[0].crash());
        };
        await clock.tickAsync(500);
        assert.deepEqual([tabs[0].dead, tabs[0].rejected, browser.records("ask:")], [true, [], []]);
        const { rejected } = tabs[1] ?? await open();
        assert.deepEqual(rejected.map((it) => [it.key, it.payload, it.error.errcode]), [
          ["b", "bad", "FORBIDDEN"],
        ]);
        assert.deepEqual([(await open()).rejected, browser.records("rejected:")], [[], []]);
      },
    ),
  );
}

const QUOTA = (written) => written && new DOMException("", "QuotaExceededError");

test(
  "asks move from memory to a database that has room again, and its next failure is reported too",
  inBrowser({}, async ({ open, browser, clock, cards }) => {
    const tab = await open();
    tab.goOffline();
    for (const [card, fault, ms] of [["a"], ["b", QUOTA, 12_000], ["c", QUOTA], ["d", , 6_000]]) {
      browser.fault = fault;
      tab.board.ask("add", card);
      await clock.tickAsync(ms ?? 20);
    }
    assert.deepEqual([browser.records("ask:").length, tab.client.errors.length], [4, 1]);
    browser.fault = QUOTA;
    tab.board.ask("add", "e");
    await clock.tickAsync(20);
    assert.match(tab.client.errors[1].errmsg, /memory\. QuotaExceededError$/);
    assert.deepEqual(tab.cards.map((list) => list.join("")), [
      "",
      "a",
      "ab",
      "abc",
      "abcd",
      "abcde",
    ]);
    tab.crash();
    browser.fault = undefined;
    await open();
    assert.deepEqual(await cards(), ["a", "b", "c", "d"]);
  }),
);

test(
  "one that has been sent from memory stays there, and takes effect once",
  inBrowser({}, async ({ open, browser, clock, cards }) => {
    const tab = await open();
    browser.fault = QUOTA;
    const send = tab.sockets[0].other.send;
    tab.sockets[0].other.send = function (text) {
      if (!text.includes('["reply"')) send.call(this, text);
    };
    tab.board.ask("add", "a");
    await clock.tickAsync(200);
    tab.goOffline();
    browser.fault = undefined;
    tab.board.ask("add", "b");
    await clock.tickAsync(12_000);
    assert.deepEqual([await cards(), browser.records("ask:")], [["a"], []]);
    tab.offline = false;
    await clock.tickAsync(1_000);
    tab.goOffline();
    tab.board.ask("add", "c");
    await clock.tickAsync(20);
    assert.deepEqual([await cards(), browser.records("ask:").length], [["a", "b"], 1]);
  }),
);

test(
  "no subscriber runs inside a transaction, where it would hold up other tabs' writes",
  inBrowser({}, async ({ open, browser, clock }) => {
    const [one, other] = [await open(), await open()];
    const during = [];
    other.board.subscribe("cards", (_, cards) => void during.push([`${cards}`, browser.working]));
    one.goOffline();
    other.goOffline();
    one.board.ask("add", "a");
    await clock.tickAsync(100);
    assert.deepEqual(during, [["", false], ["a", false]]);
  }),
);
