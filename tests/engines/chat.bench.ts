// A chat's history on each engine: as a collection with a live ask, and as a table in a bare Durable
// Object and a bare Rivet actor. Each has one index, and a writer and an observer with a socket each.
// The large rooms of an engine get as many rows as it loads into both in a minute, or in the
// argument's seconds, and a million at most.
import assert from "node:assert/strict";
import { once } from "node:events";
import process from "node:process";
import { createClient } from "rivetkit/client";
import { connect } from "../../bridge/client/connect.ts";
import { observe } from "../../core/live/mod.ts";
import { printLoad, timeEach } from "../bench/measure.ts";
import { data } from "../contracts/together.js";
import { PAGE } from "../support/chat.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { startCluster } from "./rivet/start.ts";

const LOAD_MS = Number(process.argv[2] ?? 60) * 1_000;
const [BATCH, MOST] = [1_000, 1_000_000];
const ROUNDS = 101;

// Each of these three takes a room's key and what to call with its last rows, and `watch` starts that.

const greenroom = ({ url }) => (key, show) => {
  const [writer, observer] = [1, 2].map((n) => connect(url, { token: `u${n}` }).ref("chat", key));
  return {
    ask: (...ask) => data(writer.ask(...ask)),
    watch: () => observe(observer, "latest", undefined, ([items]) => show(items)),
  };
};

const bareObject = ({ url }) => async (key, show) => {
  const [writer, observer] = ["writer", "observer"].map((role) =>
    new WebSocket(`${url.replace("http", "ws")}/bare/${key}?as=${role}`)
  );
  await Promise.all([once(writer, "open"), once(observer, "open")]);
  return {
    async ask(...ask) {
      writer.send(JSON.stringify(ask));
      return JSON.parse((await once(writer, "message"))[0].data);
    },
    watch: () => observer.onmessage = ({ data }) => show(JSON.parse(data)),
  };
};

const bareActor = (client) => (key, show) => {
  const handle = client.getOrCreate("chat", [key]);
  const [writer, observer] = [handle.connect(), handle.connect()];
  return {
    ask: (...ask) => writer.ask(...ask),
    // The ask is answered once the subscription before it has been made.
    watch: () => (observer.on("latest", show), observer.ask("page", 1)),
  };
};

async function openRoom(open, key) {
  let onShown;
  const { ask, watch } = await open(key, (rows) => onShown?.(rows));
  const room = {
    watch,
    size: 0,
    loadMs: 0,
    async fill() {
      const start = performance.now();
      await ask("fill", [room.size, room.size += BATCH]);
      room.loadMs += performance.now() - start;
    },
    async say() {
      const key = ++room.size;
      const shown = new Promise((resolve) =>
        onShown = (rows) => rows[0].key === key && resolve(rows)
      );
      const [rows] = await Promise.all([shown, ask("say", key)]);
      assert.deepEqual([rows.length, rows.at(-1).key], [PAGE, key - PAGE + 1]);
    },
    /** Somewhere else in the second quarter each time. */
    async page(n) {
      const quarter = room.size >> 2;
      const from = quarter + n * 7_919 % quarter;
      const rows = await ask("page", from);
      assert.deepEqual([rows.length, rows[0].key], [PAGE, from]);
    },
  };
  await room.fill();
  return room;
}

/** Resolves to ours and the bare one with 1,000 rows, and then to both with many. */
async function load(...contenders) {
  const rooms = await Promise.all(
    ["small", "large"].flatMap((key) => contenders.map((open) => openRoom(open, key))),
  );
  const large = rooms.slice(2);
  for (const end = Date.now() + LOAD_MS; Date.now() < end && large[0].size < MOST;) {
    for (const room of large) await room.fill();
  }
  return rooms;
}

function print(title, [ours, bare], unit) {
  const both = [ours, bare].map((value) => `${value.toFixed(2)} ${unit}`.padStart(12)).join("");
  console.log(`    ${title.padEnd(52)}${both}  ${(ours / bare).toFixed(2)}x`);
}

async function measure(engine, rooms) {
  const sizes = rooms.map(({ size }) => size);
  console.log(`  ${`On ${engine}`.padEnd(54)}${"Greenroom".padStart(12)}${"bare".padStart(12)}`);
  print(`loading ${sizes[2]} rows`, rooms.slice(2).map(({ loadMs }) => loadMs / 1_000), "s");
  for (const room of rooms) await room.watch();
  const titles = { page: "a page from the middle", say: "append, and a client has the last 50" };
  for (const [name, title] of Object.entries(titles)) {
    const times = await timeEach(ROUNDS, rooms.map((room) => room[name]));
    for (const at of [0, 2]) print(`${title}, ${sizes[at]} rows`, times.slice(at), "ms");
  }
  printLoad();
}

const [workerd, cluster] = await Promise.all([startWorkerd("chat_worker"), startCluster()]);
const client = createClient({ endpoint: cluster.endpoint, token: cluster.token });
try {
  const [runner] = await Promise.all(
    [{}, { bare: true }].map((options) => cluster.runner("chat_runner.ts", options)),
  );
  const [onWorkerd, onRivet] = await Promise.all([
    load(greenroom(workerd), bareObject(workerd)),
    load(greenroom(runner), bareActor(client)),
  ]);
  await measure("workerd", onWorkerd);
  await measure("Rivet", onRivet);
} finally {
  await client.dispose();
  await Promise.all([workerd.close(), cluster.close()]);
}
process.exit();
