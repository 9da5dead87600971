// A collection of 1,000 rows beside one of 1,000,000, each with one index, in SQLite files of their own.
import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { collection } from "../../core/collection/mod.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { defineActor } from "../../mod.ts";
import { message, PAGE } from "../support/chat.ts";
import { heapUsed } from "../support/heap.ts";
import { withFile } from "../support/temporary.ts";
import { median, timeEach } from "./measure.ts";

const SIZES = [1_000, 1_000_000];
const ROUNDS = 501;

function open(path, { indexes, ...options } = {}) {
  const wakes = { count: 0 };
  const Room = defineActor({
    data: { messages: collection({ indexes: { author: (one) => [one.by, one.at], ...indexes } }) },
    init: () => void wakes.count++,
    asks: {
      fill(c, [from, to]) {
        for (let n = from; n < to; n++) c.data.messages.append(message(n));
      },
      say: (c, n) => c.data.messages.append(message(n)),
      count: (c) => c.data.messages.count(),
      list: async (c, options) =>
        (await c.data.messages.list({ limit: PAGE, ...options })).items.length,
    },
  });
  const store = sqliteStore(path);
  const host = durableActors({ actors: { room: Room }, store, ...options });
  async function ask(name, payload, key = "large") {
    const [data, error] = await host.ref("room", key).ask(name, payload);
    assert.equal(error, null);
    return data;
  }
  return { ask, host, store, wakes };
}

async function compareSizes(title, rooms, work) {
  const [small, large] = await timeEach(
    ROUNDS,
    rooms.map((room, at) => (n) => work(room, SIZES[at], n)),
  );
  const times = [small, large].map((ms) => `${ms.toFixed(3)} ms`.padStart(11)).join("");
  console.log(`  ${title.padEnd(32)}${times}  ${(large / small).toFixed(2)}x`);
}

/** Somewhere else in the second quarter each time, so that the large one is not served from one cached page. */
const middle = (size, n) => size / 4 + n * 7_919 % (size / 4);

/** The times of another actor's asks, one every millisecond, until `work` has ended. */
async function beside(title, room, work) {
  const [times, start] = [[], performance.now()];
  let running = true;
  const done = work.finally(() => running = false);
  while (running) {
    const due = performance.now() + 1;
    await setTimeout(1);
    await room.ask("say", 0, "other");
    times.push(performance.now() - due);
  }
  await done;
  const [seconds, sorted] = [(performance.now() - start) / 1_000, times.toSorted((a, b) => a - b)];
  const [usual, slow, slowest] = [
    median(times),
    sorted[Math.floor(times.length * 0.99)],
    sorted.at(-1),
  ]
    .map((ms) => ms.toFixed(1));
  console.log(
    `  ${title}: ${
      seconds.toFixed(1)
    } s; another actor's ask ${usual} ms, 99% within ${slow}, all within ${slowest}`,
  );
}

async function measure(paths) {
  for (const [at, size] of SIZES.entries()) {
    const { ask, host } = open(paths[at]);
    for (let from = 0; from < size; from += 1_000) await ask("fill", [from, from + 1_000]);
    await host.close();
  }
  // The first two only have the code compiled.
  for (const [round, at] of [0, 1, 0, 1].entries()) {
    const before = await heapUsed();
    const { ask, host } = open(paths[at]);
    for (let n = 0; n < 500; n++) await ask("list", { from: middle(SIZES[at], n) });
    const grown = Math.round((await heapUsed() - before) / 1_000);
    if (round > 1) {
      console.log(
        `  heap for a host and an awake actor with ${SIZES[at]} rows, after 500 pages: ${grown} kB`,
      );
    }
    await host.close();
  }

  let rooms = paths.map((path) => open(path, { maxAwake: 0 }));
  console.log(`  ${"".padEnd(32)}${SIZES.map((size) => `${size}`.padStart(11)).join("")}`);
  await compareSizes("wake, count and sleep", rooms, async ({ ask }, size) => {
    assert.equal(await ask("count"), size);
    await new Promise(setImmediate);
  });
  for (const { wakes, host } of rooms) {
    assert.ok(wakes.count >= ROUNDS, `It has woken ${wakes.count} times.`);
    await host.close();
  }
  rooms = paths.map((path) => open(path));
  const page = (optionsFor) => async ({ ask }, size, n) =>
    assert.equal(await ask("list", optionsFor(middle(size, n))), PAGE);
  await compareSizes("a page from the middle", rooms, page((from) => ({ from })));
  await compareSizes(
    "the same by an index",
    rooms,
    page((at) => ({ index: "author", from: ["u5", at] })),
  );
  await compareSizes("append", rooms, ({ ask }, _, n) => ask("say", n));
  await compareSizes("append, and list the last 50", rooms, async (room, size, n) => {
    await room.ask("say", n);
    await page(() => ({ reverse: true }))(room, size, n);
  });
  await Promise.all(rooms.map(({ host }) => host.close()));

  const room = open(paths[1], { indexes: { time: (one) => one.at } });
  await beside("with no other work", room, setTimeout(2_000));
  await beside("building an index", room, room.ask("list", { index: "time" }));
  async function erase() {
    await room.host.ref("room", "large").destroy();
    const everything = { from: "", to: "~", limit: 1 };
    while ((await room.store.readRange("%data/room/large", everything)).length) {
      await setTimeout(100);
    }
  }
  await beside("erasing it, with both indexes", room, erase());
  await room.host.close();
}

await withFile((small) => withFile((large) => measure([small, large]))())();
