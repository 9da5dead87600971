import assert from "node:assert/strict";
import { test } from "node:test";
import { markTopic } from "../../../core/durable/mark_topic.ts";
import { openToAll } from "../../support/clients.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { boardClass, inBrowser, sentAdds } from "../../support/local_first.ts";
import { framesIn } from "../../support/network.ts";

/** A server that does not answer this line is, to its clients, one of the first release. */
const withoutFeatures = (text) => text.startsWith("greenroom-features");

test(
  "a server that keeps no marks is sent nothing new, and nothing shows twice",
  inBrowser({}, async ({ open, network, clock }) => {
    network.drops = withoutFeatures;
    const { board, cards, cut } = await open();
    const replies = ["a", "b", "c"].map((card) => board.ask("add", card));
    await clock.tickAsync(20);
    cut();
    assert.deepEqual(await network.run(Promise.all(replies)), [[1, null], [2, null], [3, null]]);
    await clock.tickAsync(500);
    assert.deepEqual(cards.map(String), ["", "a", "a,b", "a,b,c"]);
    assert.doesNotMatch(network.up.join(), /mark/);
  }),
);

for (const [before, after] of [[false, false], [false, true], [true, false]]) {
  const kind = (marks) => marks ? "keeps marks" : "keeps none";
  test(
    `what a dead page sent to a server that ${kind(before)} is not repeated on one that ${
      kind(after)
    }`,
    inBrowser({}, async ({ open, network, cards, unheard }) => {
      network.drops = before ? undefined : withoutFeatures;
      await unheard(await open(), "a");
      network.drops = after ? undefined : withoutFeatures;
      const { rejected, board } = await open();
      await network.run(board.ask("add", "b"));
      assert.deepEqual([await cards(), sentAdds(network)], [["a", "b"], ["a", "b"]]);
      assert.deepEqual(rejected.map(({ error }) => error.errcode), ["INTERRUPTED"]);
    }),
  );
}

test(
  "asks wait for an actor's host that is older than its router",
  inBrowser({}, async ({ open, network, clock }) => {
    const cluster = memoryCluster(openToAll({ actors: { board: boardClass() } }).options);
    const place = cluster.placeOf("board/b");
    await network.stop();
    network.server = cluster.server;
    place.wake();
    const serve = place.relaySessions.serve.bind(place.relaySessions);
    let old = true;
    place.relaySessions.serve = (socket) => {
      const link = serve(socket);
      const message = (text) => link.message(old ? text.replace("queued-ask", "unheard-of") : text);
      return { ...link, message };
    };
    const { board, client } = await open();
    const reply = board.ask("add", "a");
    await clock.tickAsync(10_000);
    assert.deepEqual(client.errors.map(({ errcode }) => errcode), ["PROTOCOL_MISMATCH"]);
    old = false;
    assert.deepEqual(await network.run(reply), [1, null]);
  }),
);

test(
  "a mark is its caller's alone, and a client without local first gets none",
  inBrowser({}, async ({ open, network, browser }) => {
    const ann = await open();
    await network.run(ann.board.ask("add", "a"));
    const [[key, record]] = [...browser.rows].filter(([key]) => key.startsWith("caller:"));
    ann.crash();
    // Another caller whose queue has the same id, and starts at the same number.
    browser.rows.set(key.replace("ann", "bob"), { queue: record.queue, last: 0 });
    const bob = await open({ token: "bob" });
    assert.deepEqual(await network.run(bob.board.ask("add", "b")), [2, null]);
    assert.deepEqual(bob.cards.map(String), ["a", "a,b"]);

    network.down.length = 0;
    const plain = network.connect().ref("board", "b");
    await network.run(plain.waitFor("cards"));
    assert.deepEqual(framesIn(network.down, "state").map(([, , topic]) => topic), ["cards"]);
    const [, error] = await network.run(plain.waitFor(markTopic(record.queue)));
    assert.equal(error.errcode, "FORBIDDEN");
  }),
);

test(
  "a caller whom the actor's rule refuses neither creates it nor counts as connected",
  inBrowser({
    actors: {
      board: boardClass({
        authorize: (_, { caller }) => caller.id === "ann",
        asks: { present: (c) => c.connections.map(({ caller }) => caller.id) },
      }),
    },
  }, async ({ open, network }) => {
    await open({ token: "bob" });
    assert.deepEqual(await network.store.rows("board/b"), {});
    const { board } = await open();
    assert.deepEqual(await network.run(board.ask("present")), [["ann"], null]);
  }),
);

test(
  "a malformed place in a queue is refused",
  inBrowser({}, async ({ open, network, cards }) => {
    const { board, sockets: [socket] } = await open();
    const send = socket.send.bind(socket);
    for (const [field, value] of [["queue", '"a b"'], ["number", 0], ["after", 1e9], ["age", -1]]) {
      socket.send = (text) =>
        send(text.replace(RegExp(`"${field}":[^,}]+`), `"${field}":${value}`));
      assert.equal((await network.run(board.ask("add", "a")))[1].errcode, "BAD_REQUEST");
    }
    assert.deepEqual(await cards(), []);
  }),
);
