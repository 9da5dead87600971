// Relays and hosts on a cluster in memory, for what a real engine cannot be made to do on cue.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { RelaySessions } from "../../../bridge/cluster/relay_sessions.ts";
import { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import { Relay } from "../../../bridge/cluster/relay.ts";
import { actorServer } from "../../../bridge/server/server.ts";
import { codeOf, record } from "../../support/actors.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, spyStore } from "../../support/durable.ts";

const asks = {
  never: () => new Promise(() => {}),
  pass: (c, [key, ...ask]) => c.actorOfChild("c", key).ask(...ask),
};

function startCluster(more) {
  const { errors, options } = openToAll({
    actors: { c: counterClass([], { asks }) },
    idleMs: 1_000,
    ...more,
  });
  const places = new Map();

  function placeOf(id) {
    const place = places.get(id) ?? { store: spyStore(), alarms: [], sockets: 0 };
    places.set(id, place);
    place.wake = () => {
      if (place.host) return place.host;
      place.host = new SingleActorHost(options, {
        relay,
        store: place.store,
        hold() {},
        async setAlarm(time) {
          await place.beforeAlarm?.();
          place.alarms.push(time);
          clearTimeout(place.timer);
          place.timer = setTimeout(() => place.wake().ring(), time - Date.now());
        },
      });
      place.relaySessions = new RelaySessions(place.host);
      return place.host;
    };
    place.kill = () => {
      place.relaySessions.endAll();
      place.host.halt({ errcode: "KILLED" });
      place.host = undefined;
    };
    return place;
  }

  const cluster = { errors, placeOf, down: false };
  const relay = new Relay(options, (id) => {
    if (cluster.down) return Promise.reject(new Error("The engine is down."));
    const place = placeOf(id);
    const socket = new EventTarget();
    const tell = (event) => setTimeout(() => socket.dispatchEvent(event));
    place.wake();
    place.sockets++;
    const link = place.relaySessions.serve({
      send: (data) => place.mute || tell(new MessageEvent("message", { data })),
      close: () => (place.sockets--, tell(new Event("close"))),
    });
    return Promise.resolve(Object.assign(socket, {
      readyState: 1,
      send: (data) => setTimeout(link.message, 0, data),
      close: () => setTimeout(link.end),
    }));
  });
  const server = actorServer(options, () => relay);
  const post = (path, headers) =>
    server.fetch(
      new Request(`http://localhost/c/k/${path}`, {
        method: "POST",
        headers: { authorization: "Bearer u1", ...headers },
      }),
    );
  return Object.assign(cluster, { server, post, ref: server.ref("c", "k"), place: placeOf("c/k") });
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

  test("ends a deadlock across actors by its timeout", async ({ ref, within }) => {
    const cycle = ref.ask("pass", ["other", "pass", ["k", "get"]]);
    assert.equal(await within(30_000, codeOf(cycle)), "REMOTE_TIMEOUT");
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
    await within(10_000);
    assert.equal(await countIn(place), "1");
  });

  test("sets the alarm once for a run of messages", async ({ ref, place, within }) => {
    for (let index = 0; index < 50; index++) await within(10, ref.send("add"));
    assert.deepEqual([await countIn(place), place.alarms.length], ["50", 1]);
  });
});
