// Relays and hosts on a cluster in memory, for what a real engine cannot be made to do on cue.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { ActorLink } from "../../../bridge/cluster/actor_link.ts";
import { Ask } from "../../../core/actor/ask.ts";
import { codeOf, record } from "../../support/actors.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { counterClass, sleep } from "../../support/durable.ts";

const asks = {
  never: () => new Promise(() => {}),
  slowly: (c, ms) => sleep(ms).then(() => c.set({ count: c.state.count + 1 })),
  linger: (c, ms) => c.waitUntil(asks.slowly(c, ms)),
  pass: (c, [key, ...ask]) => c.actorOfChild("c", key).ask(...ask),
};

function startCluster(more) {
  const { errors, options } = openToAll({
    actors: { c: counterClass([], { asks }) },
    idleMs: 1_000,
    ...more,
  });
  const cluster = Object.assign(memoryCluster(options), { errors });
  const { server, placeOf } = cluster;
  const post = (path, headers) =>
    server.fetch(
      new Request(`http://localhost/c/k/${path}`, {
        method: "POST",
        headers: { authorization: "Bearer u1", ...headers },
      }),
    );
  return Object.assign(cluster, { post, ref: server.ref("c", "k"), place: placeOf("c/k") });
}

function test(title, body, options) {
  it(
    title,
    withClock(async (clock) => {
      const cluster = startCluster(options);
      const within = async (ms, promise) => (await clock.tickAsync(ms), promise);
      await body({ ...cluster, cluster, clock, within });
      await within(20_000, cluster.server.close());
    }),
  );
}

const DAY = 24 * 3_600_000;

describe("a relay", () => {
  test("passes a patch on as it came, and is not sent a large value again", async ({ ref, place, within }) => {
    const note = Array.from({ length: 2_000 }, (_, id) => ({ id }));
    await within(10, ref.ask("set", { note }));
    const seen = record(ref, "note");
    await within(10);
    place.sent = 0;
    place.kill();
    await within(1_000);
    await within(10, ref.ask("set", { note: [...note, "more"] }));
    assert.deepEqual([seen.length, seen[1][5] === seen[0][5], place.sent < 1_000], [2, true, true]);
  });

  test("sends an ask whose reply was lost again, and it is applied once", async ({ ref, place, within }) => {
    await within(10, ref.ask("get"));
    place.mute = true;
    const reply = ref.ask("add");
    await within(10);
    place.mute = false;
    place.kill();
    assert.deepEqual([await within(1_000, reply), await within(10, ref.ask("get"))], [[1, null], [
      1,
      null,
    ]]);
  });

  test("neither records a volatile ask, nor sends it again, nor keeps it for a link that is down", async ({ cluster, ref, place, within }) => {
    const add = () => ref.ask("add", 1, { volatile: true });
    assert.deepEqual(await within(10, add()), [1, null]);
    place.mute = true;
    const cut = add();
    await within(10);
    [place.mute, cluster.down] = [false, true];
    place.kill();
    assert.deepEqual([await within(10, codeOf(cut)), await codeOf(add())], [
      "DISCONNECTED",
      "DISCONNECTED",
    ]);
    assert.ok(!place.store.commits.flat().some((key) => key.startsWith("caller")));
    cluster.down = false;
    assert.deepEqual(await within(5_000, ref.ask("get")), [2, null]);
  });

  const deployed = { c: counterClass() };
  test(
    "stops showing a topic that the actor's next version lacks",
    async ({ ref, place, within }) => {
      const seen = record(ref, "double");
      await within(10, ref.ask("add"));
      deployed.c = counterClass([], { computed: {} });
      place.kill();
      await within(1_000);
      assert.deepEqual([seen, ref.peek("double")], [[0, 2, undefined], undefined]);
    },
    { actors: deployed },
  );

  test("sends a request again only if it has an idempotency key", async ({ post, ref, place, within }) => {
    await within(10, ref.ask("get"));
    place.mute = true;
    const replies = [post("ask/add"), post("ask/add", { "idempotency-key": "one" })];
    await within(10);
    place.mute = false;
    place.kill();
    const statuses = (await within(1_000, Promise.all(replies))).map(({ status }) => status);
    assert.deepEqual([statuses, await within(10, ref.ask("get"))], [[502, 200], [2, null]]);
  });

  test(
    "gives up when the engine stays down, and says why",
    async ({ cluster, post, ref, errors, within }) => {
      cluster.down = true;
      const [code, { status }] = await within(
        2_000,
        Promise.all([codeOf(ref.ask("add")), post("ask/add")]),
      );
      assert.deepEqual([code, status, errors[0].error.message, errors[0].source], [
        "REMOTE_TIMEOUT",
        504,
        "The engine is down.",
        "cluster",
      ]);
    },
    { timeoutMs: 2_000 },
  );

  test("does not try an overloaded host again for an ask, and pauses before the next", async ({ cluster, post, ref, errors, within }) => {
    cluster.overloaded = true;
    const [code, { status }] = await within(
      1_000,
      Promise.all([codeOf(ref.ask("add")), post("ask/add")]),
    );
    assert.deepEqual([code, status, await codeOf(ref.ask("add"))], [
      "MAILBOX_FULL",
      503,
      "MAILBOX_FULL",
    ]);
    await within(60_000);
    assert.deepEqual([cluster.dials, errors.map(({ error }) => error.message)], [1, [
      "Overloaded",
    ]]);
    cluster.overloaded = false;
    assert.deepEqual(await within(100, ref.ask("add")), [1, null]);
  });

  test("does not say that an overloaded host has refused an ask that it may have run", async ({ cluster, ref, place, within }) => {
    await within(10, ref.ask("get"));
    place.mute = cluster.overloaded = true;
    const sent = codeOf(ref.ask("add"));
    await within(10);
    place.kill();
    assert.equal(await within(1_000, sent), "INTERRUPTED");

    const link = new ActorLink("c/k", () => Promise.reject({ overloaded: true }), () => {});
    const id = { sender: "tab", number: 1, confirmed: 1, ageMs: 500 };
    const resend = () =>
      codeOf(link.execute(new Ask("c/k", "add"), { operation: "ask", id }, 1_000, true));
    assert.deepEqual([await resend(), await resend()], ["INTERRUPTED", "INTERRUPTED"]);
    link.close();
  });

  test("brings a subscriber back to an overloaded host slowly", async ({ cluster, ref, within }) => {
    cluster.overloaded = true;
    const counts = record(ref, "count");
    await within(120_000);
    assert.ok(cluster.dials <= 7, `${cluster.dials} dials`);
    cluster.overloaded = false;
    await within(63_000);
    assert.deepEqual([counts, await within(10, ref.ask("add"))], [[0, 1], [1, null]]);
  });

  test("finds a deadlock across actors", async ({ ref, within }) => {
    const cycle = ref.ask("pass", ["other", "pass", ["k", "get"]]);
    const [[[, { errcode, errdata }]]] = await within(1_000, cycle);
    assert.deepEqual([errcode, errdata], ["DEADLOCK", ["c/k", "c/other", "c/k"]]);
    assert.deepEqual(await within(1_000, ref.ask("add")), [1, null]);
  });

  test("keeps a link while it is needed, and no longer", async ({ ref, place, within }) => {
    const counts = record(ref, "count");
    await within(60_000);
    assert.deepEqual([counts, place.sockets], [[0], 1]);
    ref.close();
    await within(10_100);
    assert.equal(place.sockets, 0);
  });

  test("answers what waits when it is closed, and what comes later", async ({ server, ref, within }) => {
    const waiting = [ref.ask("add"), ref.ask("never"), ref.waitFor("unheard")].map(codeOf);
    await within(10_100, server.close());
    assert.deepEqual([...await Promise.all(waiting), await codeOf(ref.ask("get"))], [
      undefined,
      "DISCONNECTED",
      "DISCONNECTED",
      "ACTOR_STOPPED",
    ]);
  });
});

describe("a host", () => {
  const countIn = async ({ store }) => (await store.rows("c/k"))['topic:"count"'];

  test("that is asleep has no timer but the engine's alarm, which runs the schedule", async ({ ref, place, clock, within }) => {
    await within(20_000, ref.ask("schedule", ["after", DAY, "add"]));
    assert.equal(clock.countTimers(), 1);
    place.kill();
    await within(DAY);
    assert.deepEqual([await countIn(place), clock.countTimers()], ["1", 0]);
  });

  test("does not acknowledge a schedule for which no alarm could be set", async ({ ref, place, within }) => {
    place.beforeAlarm = () => Promise.reject(new Error("Refused"));
    assert.equal(
      await within(10, codeOf(ref.ask("schedule", ["after", 1_000, "add"]))),
      "STORAGE_ERROR",
    );
  });

  test("that is killed while it moves its schedule on still runs what was due", async ({ ref, place, within }) => {
    await within(20_000, ref.ask("schedule", ["every", DAY, "add"]));
    place.kill();
    await within(DAY - 60_000);
    // Awake by an ask, so that it knows nothing of the alarm, and then cut off from the store.
    place.store.before =
      () => (place.store.before = undefined, place.kill(), Promise.reject(new Error("Gone")));
    ref.ask("schedule", ["every", 2 * DAY, "add"], { timeoutMs: 20 });
    await within(70_000);
    assert.equal(await countIn(place), "1");
  });

  test("keeps its alarm going for longer than an engine retries one", async ({ ref, place, within }) => {
    await within(10, ref.ask("schedule", ["after", 60_000, "add"]));
    place.store.before = () => Promise.reject(new Error("Full"));
    await within(600_000);
    place.kill();
    place.store.before = undefined;
    // The longest wait for a store that fails.
    await within(60_000);
    assert.equal(await countIn(place), "1");
  });

  test("that its engine can restart has an ask sent again, if no alarm could be set", async ({ ref, place, within }) => {
    place.restart = () => setTimeout(place.kill);
    place.beforeAlarm = () => (place.beforeAlarm = undefined, Promise.reject(new Error("Refused")));
    assert.equal(
      await within(1_000, codeOf(ref.ask("schedule", ["after", 9_000, "add"]))),
      undefined,
    );
    await within(60_000);
    assert.equal(await countIn(place), "1");
  });

  for (const ask of ["slowly", "linger"]) {
    test(`holds one alarm after the other, none for over a minute, while "${ask}" is at work`, async ({ ref, place, within }) => {
      await within(20_000, ref.ask("schedule", ["after", 30_000, ask, 1_200_000]));
      const ends = [];
      place.afterRing = () => ends.push(Date.now());
      await within(1_300_000);
      const [began] = place.rings;
      const moments = [...place.rings, ...ends].sort((one, other) => one - other);
      assert.ok(moments.every((time, index) => time - (moments[index - 1] ?? time) <= 60_000));
      assert.ok(ends.at(-1) >= began + 1_200_000);
      assert.equal(await countIn(place), "1");
    });
  }

  test("has an alarm rung for work that an ask has left behind, and none for a short stay", async ({ ref, place, clock, within }) => {
    await within(60_000, ref.ask("add"));
    assert.deepEqual(place.alarms, []);
    const asked = clock.now;
    await within(100_000, ref.ask("linger", 90_000));
    assert.deepEqual([
      place.rings.map((time) => Math.round((time - asked) / 1_000)),
      await countIn(place),
    ], [[45], "2"]);
  });

  test("sets the alarm once for a run of messages", async ({ ref, place, within }) => {
    for (let index = 0; index < 50; index++) await within(10, ref.send("add"));
    assert.deepEqual([await countIn(place), place.alarms.length], ["50", 1]);
  });
});

describe("a host that leaves memory between alarms", () => {
  const countIn = async ({ store }) => (await store.rows("c/k"))['topic:"count"'];
  const deploying = (more) => ({ actors: { c: counterClass([], { asks, ...more }) } });
  const pausesOf = ({ rings }) =>
    rings.slice(1).map((time, index) => Math.round((time - rings[index]) / 1_000));
  const DOUBLING = [5, 10, 20, 40, 80, 160, 320, 640, 1_280, 2_560, 3_600, 3_600];

  /** Stores work that is due in 10 s, and deploys something else. */
  async function deploy({ ref, place, within }, deployed) {
    await within(20_000, ref.ask("schedule", ["after", 30_000, "add"]));
    place.kill();
    Object.assign(place, { deployed, afterRing: () => setTimeout(place.kill, 100) });
  }

  const faults = {
    "its type is gone": { actors: {} },
    "its version cannot be read": deploying({ version: 9, migrate: () => assert.fail("No") }),
    "its init throws": deploying({ init: () => assert.fail("No") }),
  };
  for (const [fault, deployed] of Object.entries(faults)) {
    test(`backs off to an hour while ${fault}, and leaves the actor's rows alone`, async (site) => {
      const { place, within, clock, errors } = site;
      await deploy(site, deployed);
      const before = await place.store.read("c/k");
      // An actor that loads, if only to crash, drops the record of a reply that has expired.
      if (fault === "its init throws") {
        for (const key of before.rows.keys()) if (/^caller:/.test(key)) before.rows.delete(key);
      }
      await within(12_400_000);
      assert.deepEqual([pausesOf(place), errors.length, clock.countTimers()], [DOUBLING, 13, 1]);
      assert.deepEqual(await place.store.read("c/k"), before);
      place.deployed = undefined;
      await within(3_600_000);
      assert.deepEqual(
        [await countIn(place), await place.store.rows("host"), clock.countTimers()],
        [
          "1",
          {},
          0,
        ],
      );
    });
  }

  test("ends the wait when an ask finds that the actor starts again", async (site) => {
    const { ref, place, within } = site;
    await deploy(site, faults["its version cannot be read"]);
    await within(6_000_000);
    place.deployed = undefined;
    await within(10, ref.ask("schedule", ["after", 30_000, "add"]));
    place.kill();
    await within(31_000);
    assert.equal(await countIn(place), "2");
  });

  test("follows the backoff of a job whose ask is turned away", async (site) => {
    const { place, within } = site;
    await deploy(site, {
      middleware: [() => () => [null, { errcode: "RATE_LIMITED", errmsg: "No" }]],
    });
    await within(DAY);
    // Each try sets an alarm for 5 s later, in case the host is killed.
    assert.deepEqual(pausesOf(place).slice(-4).sort(), [3_595, 3_595, 5, 5]);
    place.deployed = undefined;
    await within(3_600_000);
    assert.equal(await countIn(place), "1");
  });

  for (const method of ["claim", "commit"]) {
    test(`tries once a minute while the store's ${method} fails`, async (site) => {
      const { place, within } = site;
      await deploy(site);
      const working = place.store[method];
      place.store[method] = () => Promise.reject(new Error("Full"));
      await within(320_000);
      assert.deepEqual(pausesOf(place), Array(5).fill(60));
      place.store[method] = working;
      await within(60_000);
      assert.equal(await countIn(place), "1");
    });
  }

  const { host: { wait } } = JSON.parse(
    readFileSync(new URL("../../fixtures/cluster_wait_format_1.json", import.meta.url), "utf8"),
  );
  const storeWait = async ({ store }, text) =>
    store.commit(await store.claim(), [{ actor: "host", rows: new Map([["wait", text]]) }]);

  test("goes on with a wait of format 1", async (site) => {
    const { place, within, clock } = site;
    await deploy(site, { actors: {} });
    await storeWait(place, wait);
    await within(JSON.parse(wait).time - clock.now + 1_000_000);
    assert.deepEqual([place.rings[1], pausesOf(place).slice(1)], [JSON.parse(wait).time, [640]]);
  });

  for (const text of ["{", "null", wait.replace(":1,", ":2,")]) {
    test(`takes the wait ${text} for none`, async (site) => {
      await deploy(site);
      await storeWait(site.place, text);
      await site.within(11_000);
      assert.equal(await countIn(site.place), "1");
    });
  }
});
