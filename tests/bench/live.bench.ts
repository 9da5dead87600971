// The server and its clients are in this process, on loopback, with a SQLite file in the temporary folder.
import assert from "node:assert/strict";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { collection } from "../../core/collection/mod.ts";
import { live, observe } from "../../core/live/mod.ts";
import { liveTopic } from "../../core/topics/live_topic.ts";
import { defineActor } from "../../mod.ts";
import { until } from "../support/async.ts";
import { rawClient } from "../support/clients.ts";
import { startServer } from "../support/server.ts";
import { withFile } from "../support/temporary.ts";
import { timeEach } from "./measure.ts";
import { PING, PONG } from "../../bridge/protocol.ts";

const [WINDOW, OBSERVERS, BATCH] = [50, 1_000, 1_000];
const messageOf = (n) => ({ by: "ann", text: `This is message number ${n} in the room.` });

const Room = defineActor({
  state: () => ({ window: [] }),
  data: { messages: collection() },
  idleMs: Infinity,
  asks: {
    fill(c) {
      for (let n = 0; n < BATCH; n++) c.data.messages.append(messageOf(n));
    },
    say: (c, n) => c.data.messages.append(messageOf(n)),
    publish(c, n) {
      c.set({ window: [{ key: n, value: messageOf(n) }, ...c.state.window].slice(0, WINDOW) });
    },
    latest: live(async (c, limit) => (await c.data.messages.list({ reverse: true, limit })).items),
  },
});

function report(title, names, times) {
  console.log(`  ${title}`);
  names.forEach((name, at) => console.log(`    ${name.padEnd(24)}${times[at].toFixed(2)} ms`));
  console.log(`    The second takes ${(times[1] / times[0]).toFixed(2)}x the first`);
}

/** The clients only count what arrives, so that most of the time is the server's. */
async function fanOut({ url, server }) {
  const room = server.ref("room", "crowded");
  await room.ask("fill");
  for (let n = 0; n < WINDOW; n++) await room.ask("publish", n);
  const sockets = [];
  let [left, done] = [0, undefined];
  async function join(id) {
    const { socket, send, frames } = await rawClient(url, id);
    socket.addEventListener("message", ({ data }) => {
      if (data === PING) socket.send(PONG);
      if (data.includes('["ping"]')) send(["pong"]);
      if (data.includes('["patch"') && !--left) done();
    });
    socket.addEventListener("close", () => assert.equal(left, 0, "A client was dropped."));
    const topics = ["window", liveTopic("latest", WINDOW)];
    send(["hello", 1, 1e8, "append"], ...topics.map((topic) => ["sub", "room/crowded", topic]));
    await until(() => frames.filter(([kind]) => kind === "state").length === 2);
    socket.onmessage = null;
    return socket;
  }
  while (sockets.length < OBSERVERS) {
    const joining = Array.from({ length: 50 }, (_, at) => join(`u${sockets.length + at}`));
    sockets.push(...await Promise.all(joining));
  }
  const reachAll = (ask) => (n) =>
    new Promise((resolve) => ([left, done] = [OBSERVERS, resolve], room.ask(ask, n)));
  const times = await timeEach(61, [reachAll("publish"), reachAll("say")]);
  report(`From an ask until ${OBSERVERS} callers have it`, ["A topic", "A live ask"], times);
  for (const socket of sockets) socket.close();
}

async function growth({ server, connect }) {
  const sizes = [1_000, 1_000_000];
  const contenders = [];
  for (const rows of sizes) {
    for (let at = 0; at < rows; at += BATCH) await server.ref("room", `${rows}`).ask("fill");
    const room = connect("ann").ref("room", `${rows}`);
    let newest;
    observe(room, "latest", WINDOW, ([items]) => newest = items?.[0].key);
    await until(() => newest === rows);
    contenders.push(async (n) => assert.deepEqual(await room.ask("say", n), [newest, null]));
  }
  const title = `An append and its reply, while the client observes the last ${WINDOW}`;
  report(title, sizes.map((rows) => `${rows} rows`), await timeEach(301, contenders));
}

await withFile(async (path) => {
  const site = await startServer({ actors: { room: Room }, store: sqliteStore(path) });
  await fanOut(site);
  await growth(site);
  await site.close();
})();
