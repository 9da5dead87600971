import assert from "node:assert/strict";
import { data } from "../contracts/together.js";
import { until } from "./async.ts";
import { eventually } from "./eventually.ts";
import { startTripService } from "./trip_service.ts";

const TOWNS = ["Ayr", "Bath", "Cork"];
const EFFECTS = [
  "book",
  ...TOWNS.map((town) => `drive to ${town}`),
  "charge",
  "room",
  "free 6",
  "report",
];

/** A loop's step, the handler behind `w.ask`, a step of the run behind `w.run`, and its undo. */
const CUTS = ["drive to Bath", "charge", "room", "free 6"];
const LONG_SLEEP_MS = 2_000;

/** Fewer than the kills in a row after which a host gives a step or a job up. */
const KILLS_PER_TRIP = 4;
const MOST_FREE_TRIPS = 10;

async function using(client, work) {
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}

const valueOf = (ref, topic) => data(ref.waitFor(topic));

async function outcomeOf(client, { key, calls }) {
  const [trip, stay, ledger] = ["trip", "stay", "ledger"].map((type) => client.ref(type, key));
  await eventually(async () => assert.equal(await valueOf(trip, "status"), "done"));
  const stepsOf = async (ref) =>
    (await data(ref.ask("history"))).map(({ path, kind, status, round }) =>
      [path, kind, status, round].join(" ")
    );
  return {
    // Only the call that a kill has cut may come again, and only with the same key.
    effects: calls.filter(({ key }, at) => key !== calls[at - 1]?.key).map(({ what }) => what),
    output: await valueOf(trip, "output"),
    visited: await valueOf(trip, "visited"),
    fares: await valueOf(ledger, "fares"),
    steps: [await stepsOf(trip), await stepsOf(stay)],
  };
}

/**
 * Lets workflows ride on another test's kills, as `withBank` does the bank. Each must end as one that
 * no kill has met. Early kills meet runs wherever those happen to be. The last two each meet one in a
 * sleep, and one in each of `CUTS`. After the last, nothing calls a run until all have reported to
 * the service. `pid` is the process that is killed, if others share the actors with it; then
 * `connectAfter` gives a client of one of those.
 */
export async function withTrips({ kills, kill, connect, connectAfter = connect, pid }, run) {
  const service = await startTripService();
  const [trips, cut] = [[], []];
  const stride = Math.max(KILLS_PER_TRIP, Math.ceil(kills / MOST_FREE_TRIPS));
  let [killed, sleeper] = [0, undefined];

  async function start(holdAt, sleepMs = 10) {
    const trip = Object.assign(service.expect(holdAt), { sleepMs });
    trips.push(trip);
    await using(connect("traveller"), async (client) => {
      const ref = client.ref("trip", trip.key);
      await data(ref.ask("start", { service: service.url, sleepMs }));
      for (const town of [...TOWNS, "home"]) await data(ref.ask("town", town));
    });
    return trip;
  }

  async function hold(at, sleepMs) {
    for (;;) {
      const trip = await start(at, sleepMs);
      await until(() => trip.held, 60_000);
      if (!pid || trip.held.pid === pid) return trip;
      trip.held.answer();
    }
  }

  const reported = () =>
    eventually(() => {
      const late = trips.filter(({ calls }) => calls.at(-1)?.what !== "report");
      assert.deepEqual(late.map(({ holdAt, calls }) => [holdAt, calls.at(-1)?.what]), []);
    }, 90_000);

  async function prepare() {
    if (kills - killed > 2) {
      if (killed % stride === KILLS_PER_TRIP % stride) await reported();
      if (killed % stride === 0) await start();
      return;
    }
    if (!sleeper) await reported();
    const held = await Promise.all([hold("book", LONG_SLEEP_MS), ...CUTS.map((at) => hold(at))]);
    sleeper = held.shift();
    cut.push(...held);
  }

  async function fallAsleep(client) {
    sleeper.held.answer();
    const ref = client.ref("trip", sleeper.key);
    await until(async () => (await data(ref.ask("history"))).some(({ kind }) => kind === "sleep"));
  }

  try {
    const unkilled = await start();
    await reported();
    const expected = await using(connect("traveller"), (client) => outcomeOf(client, unkilled));
    assert.deepEqual([expected.effects, expected.output, expected.visited, expected.fares], [
      EFFECTS,
      { ticket: 1, fares: [9], room: 6, stay: "FLOODED" },
      TOWNS,
      [9],
    ]);
    await prepare();
    await run(async (...args) => {
      if (sleeper) await using(connect("traveller"), fallAsleep);
      await kill(...args);
      if (++killed < kills) await prepare();
    });
    assert.equal(killed, kills);
    await reported();
    await using(connectAfter("traveller"), async (client) => {
      for (const trip of trips) assert.deepEqual(await outcomeOf(client, trip), expected);
    });
    for (const { calls, holdAt } of cut) {
      assert.ok(calls.filter(({ what }) => what === holdAt).length > 1, `"${holdAt}" was not cut.`);
    }
    for (const { calls, sleepMs } of trips) {
      const woken = calls.findIndex(({ what }) => what !== "book");
      assert.ok(calls[woken].at - calls[woken - 1].at >= sleepMs, "A sleep has ended early.");
    }
  } finally {
    service.close();
  }
}
