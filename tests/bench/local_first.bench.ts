// The client has the board's state, and then no link, so that only the work in the page is timed.
import assert from "node:assert/strict";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { localFirst } from "../../bridge/local_first/mod.ts";
import { ActorSystem, defineActor } from "../../mod.ts";
import { startServer } from "../support/server.ts";
import { median, printLoad } from "./measure.ts";

const [WARM_UP, ROUNDS, ASKS] = [30, 51, 1_000];

const Board = defineActor({
  state: () => ({
    total: 0,
    cards: Array.from({ length: 100 }, (_, id) => ({ id, text: `Card ${id}`, column: 0 })),
  }),
  asks: {
    count: (c, n) => c.set({ total: c.state.total + n }),
    move(c, n) {
      const moved = (card) => card.id === n % 100 ? { ...card, column: n } : card;
      c.set({ cards: c.state.cards.map(moved) });
    },
  },
});
const TOPICS = { count: "total", move: "cards" };
const actors = { board: Board };
const site = await startServer({ actors });
let keys = 0;

/** A client whose asks stay unconfirmed, since nothing that it sends from now on leaves. */
async function cutOff(topic) {
  const local = localFirst({ actors, predict: { board: Object.keys(TOPICS) } });
  const arrival = { at: 0 };
  let socket;
  const client = site.connect("ann", {
    local,
    WebSocket: function (url) {
      socket = new WebSocket(url);
      socket.addEventListener("message", () => arrival.at = performance.now());
      return socket;
    },
  });
  const key = `${keys++}`;
  const ref = client.ref("board", key);
  ref.subscribe(topic, () => {});
  await ref.waitFor(topic);
  socket.send = () => {};
  return {
    ref,
    key,
    local,
    other: client.ref("board", "other"),
    arrival,
    close: () => client.close(),
  };
}

/** The nanoseconds until a subscriber has the outcome of one ask. */
async function timeAsks(ref, name, waits) {
  let seen = 0;
  await ref.waitFor(TOPICS[name]);
  ref.subscribe(TOPICS[name], () => void seen++);
  const start = performance.now();
  for (let n = 1; n <= ASKS; n++) {
    const reply = ref.ask(name, n);
    if (waits) await reply;
  }
  const ns = (performance.now() - start) * 1e6 / ASKS;
  assert.equal(seen, ASKS + 1);
  return ns;
}

const CONTENDERS = {
  async "a predicted ask"(name) {
    const { ref, close } = await cutOff(TOPICS[name]);
    return await timeAsks(ref, name, false).finally(close);
  },
  // Nothing is predicted of an actor that has no subscriber.
  async "that ask, only queued"(name) {
    const { other, local, close } = await cutOff(TOPICS[name]);
    const start = performance.now();
    for (let n = 1; n <= ASKS; n++) other.ask(name, n);
    const ns = (performance.now() - start) * 1e6 / ASKS;
    assert.equal(local.pending.value, ASKS);
    await close();
    return ns;
  },
  async "an ask in an ActorSystem"(name) {
    const system = new ActorSystem();
    return await timeAsks(system.registerChild("app", "board", new Board()), name, true);
  },
  async "an ask of durableActors"(name) {
    await using host = durableActors({ actors, store: memoryStore() });
    return await timeAsks(host.ref("board", "b"), name, true);
  },
};

for (
  const [name, title] of [["count", "Adding to a number"], ["move", "Changing 1 of 100 cards"]]
) {
  const times = Object.values(CONTENDERS).map(() => []);
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const [at, time] of Object.values(CONTENDERS).entries()) times[at].push(await time(name));
  }
  const medians = times.map((all) => median(all.slice(-ROUNDS)));
  console.log(`  ${title}, with one subscriber`);
  Object.keys(CONTENDERS).forEach((contender, at) => {
    const ratios = [medians[0], medians[0] - medians[1]].map((ns) => (ns / medians[at]).toFixed(2));
    const ratio = at > 1
      ? `  the whole takes ${ratios[0]}x this, the prediction ${ratios[1]}x`
      : "";
    console.log(`    ${contender.padEnd(28)}${medians[at].toFixed(0).padStart(7)} ns${ratio}`);
  });
}

console.log(
  "  Running the pending asks again, from the arrival of another's change to the subscriber",
);
for (const pending of [250, 1_000, 4_000]) {
  const { ref, key, arrival, close } = await cutOff("cards");
  for (let n = 0; n < pending; n++) ref.ask("move", n * 2);
  const times = [];
  for (let round = 1; round <= WARM_UP + ROUNDS; round++) {
    const column = 100 * round + 1;
    site.server.ref("board", key).ask("move", column);
    const [cards] = await ref.waitFor("cards", (cards) => cards[1].column === column);
    times.push(performance.now() - arrival.at);
    assert.equal(cards[(pending - 1) * 2 % 100].column, (pending - 1) * 2);
  }
  const ms = median(times.slice(-ROUNDS));
  const each = (ms * 1e6 / pending).toFixed(0);
  console.log(
    `    ${`${pending} asks`.padEnd(28)}${ms.toFixed(2).padStart(7)} ms  ${each} ns each`,
  );
  await close();
}
await site.close();
printLoad();
