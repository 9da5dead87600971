import assert from "node:assert/strict";
import { test } from "node:test";
import { observe } from "../../../core/live/mod.ts";
import { inBrowser, sentAdds } from "../../support/local_first.ts";

/** A token is the caller's id and a serial number, or a JWT. A cookie stands in when there is none. */
const world = { cookie: undefined };
function authenticate(request) {
  const token = request.headers.get("authorization")?.slice("Bearer ".length) ?? world.cookie;
  if (!token || token.includes("expired")) return null;
  const id = token.includes(".") ? JSON.parse(atob(token.split(".")[1])).sub : token.split("-")[0];
  return { id, type: "client" };
}
const jwt = (sub, signature) => `e30.${btoa(JSON.stringify({ sub, jti: signature }))}.${signature}`;

/** Ann has left a confirmed card and an unsent one, with this token, and the server is down. */
function afterAnn(token, body) {
  const options = { authenticate, authorize: ({ caller }) => caller.id === "ann" };
  return inBrowser(options, async (site) => {
    world.cookie = "ann";
    const tab = await site.open({ token });
    await site.network.run(tab.board.ask("add", "a"));
    await site.network.stop();
    tab.board.ask("add", "b");
    await site.clock.tickAsync(20);
    tab.crash();
    site.network.up.length = 0;
    await body(site);
  });
}

const offline = () => Promise.reject(new Error("Offline"));

const RELOADS = [
  ["the same token", "ann-1", { token: "ann-1" }, true],
  ["a renewed JWT", jwt("ann", "1"), { token: jwt("ann", "2") }, true],
  ["a renewed token and her callerId", "ann-1", { token: "ann-2", callerId: "ann" }, true],
  ["no token to be had, and her callerId", "ann-1", { token: offline, callerId: "ann" }, true],
  ["a cookie and her callerId", undefined, { token: undefined, callerId: "ann" }, true],
  ["another's token", "ann-1", { token: "bob-1" }, false],
  ["another's JWT", jwt("ann", "1"), { token: jwt("bob", "1") }, false],
  ["another's callerId", undefined, { token: undefined, callerId: "bob" }, false],
  ["no token any more", "ann-1", { token: undefined }, false],
];

for (const [what, token, options, shown] of RELOADS) {
  test(
    `with the server down, a page with ${what} ${shown ? "shows" : "does not show"} her data`,
    afterAnn(token, async ({ open }) => {
      const { cards, local } = await open(options);
      assert.deepEqual([cards, local.pending.value], shown ? [[["a", "b"]], 1] : [[], 0]);
    }),
  );
}

for (const [how, ann, bob] of [["token", "ann-1", "bob-1"], ["cookie"]]) {
  test(
    `another who signs in by ${how} neither sees nor sends it, and it is there when she is back`,
    afterAnn(ann, async ({ open, network, cards }) => {
      network.start();
      world.cookie = "bob";
      const other = await open({ token: bob });
      assert.deepEqual([other.cards, other.local.pending.value, sentAdds(network)], [[], 0, []]);
      world.cookie = "ann";
      await open({ token: ann && "ann-2" });
      assert.deepEqual([await cards(), other.cards], [["a", "b"], []]);
    }),
  );
}

test(
  "a page that becomes another caller drops what it showed, and keeps her asks for her",
  afterAnn("ann-1", async ({ open, network, clock, cards }) => {
    let token = "ann-1";
    const tab = await open({ token: () => token });
    const reply = tab.board.ask("add", "c");
    token = "bob-1";
    network.start();
    assert.match((await network.run(reply))[1].errmsg, /kept for the one that made it/);
    await clock.tickAsync(500);
    assert.deepEqual([tab.cards.at(-1), tab.local.pending.value], [undefined, 0]);
    assert.deepEqual([sentAdds(network), tab.rejected], [[], []]);
    token = "ann-2";
    tab.cut();
    await clock.tickAsync(1_000);
    assert.deepEqual(await cards(), ["a", "b", "c"]);
  }),
);

test(
  "an expired token loses nothing",
  afterAnn(jwt("ann", "1"), async ({ open, network, clock }) => {
    let token = jwt("ann", "expired");
    network.start();
    const tab = await open({ token: () => token });
    const reply = tab.board.ask("add", "c");
    await clock.tickAsync(60_000);
    assert.equal(tab.client.errors[0].errcode, "UNAUTHENTICATED");
    token = jwt("ann", "2");
    assert.deepEqual(await network.run(reply), [3, null]);
    assert.deepEqual([tab.cards.map(String), tab.rejected], [["a,b", "a,b,c"], []]);
  }),
);

test(
  "after an expired token, the keys of the next state still come together",
  afterAnn(jwt("ann", "1"), async ({ open, network, clock }) => {
    let token = jwt("ann", "expired");
    const slowly = (ms) => new Promise((resolve) => setTimeout(resolve, ms, true));
    network.start({ authorize: ({ name }) => slowly(name === "edits" ? 100 : 0) });
    const { board } = await open({ token: () => token });
    const seen = [];
    board.subscribe("cards", (_, cards) => void seen.push([cards.length, board.peek("edits")]));
    network.server.ref("board", "b").ask("add", "theirs");
    token = jwt("ann", "2");
    await clock.tickAsync(2_000);
    assert.deepEqual(seen, [[2, 2], [3, 3]]);
  }),
);

test(
  "asks of a page that is nobody's wait in memory, which is reported, and follow the stored ones",
  afterAnn("ann-1", async ({ open, network, cards }) => {
    const tab = await open({ token: "ann-2" });
    const reply = tab.board.ask("add", "c");
    assert.match(tab.client.errors[0].errmsg, /only in this page's memory.*callerId/);
    network.start();
    await network.run(reply);
    assert.deepEqual(await cards(), ["a", "b", "c"]);
  }),
);

for (
  const [what, hers, token] of [["a cookie"], ["a token that cannot be had", "ann-1", offline]]
) {
  test(
    `an offline page with ${what} is not taken for the last caller's, and says what it needs`,
    afterAnn(hers, async ({ open, network, browser, clock }) => {
      world.cookie = "bob";
      const tab = await open({ token });
      const told = tab.client.errors.filter(({ errcode }) => errcode === "STORAGE_ERROR");
      assert.match(told[0].errmsg, /nothing stored is shown.*callerId/);
      tab.board.ask("add", "his");
      await clock.tickAsync(100);
      assert.deepEqual([tab.cards, browser.records("ask:").length], [[], 1]);
      network.start();
      await clock.tickAsync(1_000);
      assert.ok(!sentAdds(network).includes("b"));
    }),
  );
}

test(
  "clear() forgets everything in every tab, and the next ask starts a new queue",
  afterAnn("ann-1", async ({ open, network, browser, clock, cards }) => {
    const [one, other] = [await open({ token: "ann-1" }), await open({ token: "ann-1" })];
    const reply = other.board.ask("add", "c");
    await network.run(one.local.clear());
    await clock.tickAsync(2_000);
    assert.deepEqual([(await reply)[1].errcode, browser.rows.size], ["INTERRUPTED", 0]);
    for (const { board, local } of [one, other]) {
      assert.deepEqual([board.peek("cards"), local.pending.value], [undefined, 0]);
    }
    other.crash();
    network.start();
    await clock.tickAsync(1_000);
    await network.run(one.local.clear());
    network.server.ref("board", "b").ask("add", "d");
    await clock.tickAsync(1_000);
    assert.equal(browser.rows.size, 0);
    await network.run(one.board.ask("add", "e"));
    assert.deepEqual(await cards(), ["a", "d", "e"]);
    assert.deepEqual(one.cards.slice(-3).map(String), ["a", "a,d", "a,d,e"]);
  }),
);

for (const how of ["signs out in another tab", "is followed by another"]) {
  test(
    `observers lose her live results when she ${how}, with no server to say so`,
    inBrowser({ authenticate }, async ({ open, network, clock }) => {
      let token = jwt("ann", "1");
      const [tab, other] = [await open({ token: () => token }), await open({ token })];
      const follow = (seen = []) => (
        observe(
          tab.board,
          "lines",
          undefined,
          ([data, error]) => seen.push(error?.errcode ?? data),
        ), seen
      );
      const seen = follow();
      await network.run(tab.board.ask("say", "Secret"));
      await Promise.all([network.stop(), clock.tickAsync(100)]);
      if (how.startsWith("signs out")) other.local.clear();
      else token = jwt("bob", "1");
      await clock.tickAsync(2_000);
      assert.deepEqual(seen.slice(-2), [["Secret"], "UNAUTHENTICATED"]);

      // From the cache if she has left one, and otherwise from the server.
      token = jwt("ann", "2");
      if (how.startsWith("signs out")) network.start();
      await clock.tickAsync(2_000);
      assert.deepEqual([seen.slice(-2), follow()], [["UNAUTHENTICATED", ["Secret"]], [["Secret"]]]);
    }),
  );
}
