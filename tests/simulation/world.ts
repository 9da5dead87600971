// Runs a program on a fake clock, with hosts that die and commits that fail, and records what happens.
import { memoryStore } from "../../core/durable/mod.ts";
import { readTopics } from "../../core/durable/parts/topic_rows.ts";
import { settled } from "../support/async.ts";
import { connectTo, serveOn, sleep } from "../support/durable.ts";
import { Hub } from "../support/hub.ts";
import { actorClass, pause } from "./actors.ts";
import { MIDDLEWARE } from "./program.ts";
import { randomFrom } from "./random.ts";

export const KEYS = ["a", "b"];

/** What can happen at a commit. */
export const KILLS = ["kill before", "kill after", "kill a little later", "hang, and write late"];
export const FAULTS = [...KILLS, ...KILLS, "fail", "fail after writing", "close", "drop the link"];

const LIMIT_MS = 3 * 3_600_000;
const never = () => new Promise(() => {});

async function logOf(store, key) {
  return readTopics((await store.read(`c/${key}`)).rows).get("log")?.json ?? [];
}

/** `faults` has, by the number of a commit, what happens at it. */
export async function run(clock, seed, program, faults) {
  const [hub, store, random] = [new Hub(), memoryStore(), randomFrom(~seed)];
  const seen = {
    commits: 0,
    kills: 0,
    faults: new Set(),
    /** Each log, as of each commit. */
    stored: [],
    /** What was seen, and what the store held at that moment. */
    shown: [],
    events: [],
    replies: new Map(),
    keys: new Map(),
    outside: [],
    reports: [],
  };
  const tries = new Map();
  let [host, hosts, booting] = [undefined, 0, 0];

  async function boot() {
    let alive = true;
    let mine = undefined;
    const ifAlive = (action) => (...args) => alive ? action(...args) : 0;
    function replace(end) {
      if (!alive || !mine || mine.leaving) return;
      mine.leaving = true;
      booting++;
      return end().then(() => sleep(random.below(3))).then(boot).then(() => booting--);
    }
    const kill = () => replace(() => (alive = false, seen.kills++, mine.kill(), Promise.resolve()));

    async function commit(epoch, changes) {
      const fault = alive && mine && !mine.leaving ? faults[seen.commits++] : undefined;
      if (fault) seen.faults.add(fault);
      await pause(program.commitWait);
      if (fault === "kill before") kill();
      if (fault === "fail") throw new Error("Disk full");
      if (fault === "hang, and write late") await replace(() => (seen.kills++, sleep(1)));
      if (!alive) return never();
      const committed = await store.commit(epoch, changes);
      for (const key of KEYS) seen.stored.push(await logOf(store, key));
      if (fault === "kill after") kill();
      if (fault === "fail after writing") throw new Error("Timed out");
      if (fault === "kill a little later") {
        pause({ ms: random.below(3), ticks: random.below(30) }).then(kill);
      }
      if (fault === "close") replace(() => mine.engine.close().then(mine.kill));
      if (fault === "drop the link") mine.transport.listener.down();
      return alive ? committed : never();
    }

    const Class = actorClass(program, {
      outside: ifAlive((id) => seen.outside.push(id)),
      started: ifAlive((id, key) => seen.keys.set(key, (seen.keys.get(key) ?? new Set()).add(id))),
      tries: (id) => tries.set(id, (tries.get(id) ?? 0) + 1).get(id),
    });
    host = mine = await serveOn(hub.transport(), Class, { ...store, commit }, {
      middleware: program.middleware.map((name) => MIDDLEWARE[name](random)),
      idleMs: program.idleMs,
      maxAwake: program.maxAwake,
      pendingTimeoutMs: 60_000,
      queue: { initialDelayMs: 2 },
      onError: ifAlive((error) => seen.reports.push(error)),
    });
    // With no time to wait, a close cuts what is under way.
    const { engine } = mine;
    const close = engine.close.bind(engine);
    engine.close = () => (engine.pendingTimeoutMs = random.below(4), close());
    engine.committer.gatherTicks = program.gatherTicks;
    engine.connect("c/a", { id: `link${++hosts}`, caller: { id: "u", type: "client" } });
  }

  await boot();
  const clients = [0, 1, 2].map(() => connectTo(hub.transport(), LIMIT_MS));
  const show = async (what) => seen.shown.push({ ...what, stored: await logOf(store, what.key) });
  const watched = clients[0].ref("a");
  watched.subscribe("log", (_, log) => show({ key: "a", log }));
  watched.subscribe("logged", (_, line) => (seen.events.push(line), show({ key: "a", line })));
  for (const step of program.steps) {
    sleep(step.at).then(async () => {
      const ref = clients[step.client].ref(step.key);
      const direct = step.via === "ask" || step.via === "send";
      const result = await (direct ? ref[step.via](step.handler, step) : ref.ask("plan", step));
      const line = `${step.id} ${direct ? "last" : "planned"}`;
      if (!result[1] && step.via !== "send") await show({ key: step.key, line });
      seen.replies.set(step.id, result);
    });
  }

  async function advanceUntil(condition, what) {
    for (const deadline = Date.now() + LIMIT_MS; (await settled(), !await condition());) {
      if (Date.now() > deadline || !clock.countTimers()) throw new Error(`Never: ${what}`);
      clock.next();
    }
  }
  const noWork = async () => !booting && !(await store.due(-1, Infinity)).actors.length;
  await advanceUntil(() => seen.replies.size === program.steps.length, "every ask is answered");
  await advanceUntil(noWork, "all stored work ends");

  faults = [];
  let aside;
  // Time for a subscriber's next try, after a failed commit.
  const calmAt = Date.now() +
    ([...seen.faults].some((fault) => fault.startsWith("fail")) ? 61_000 : 20);
  sleep(calmAt - Date.now());
  await advanceUntil(async () => Date.now() >= calmAt && await noWork(), "the last host is up");
  Promise.all(KEYS.map((key) => clients[1].ref(key).failedMessages())).then((all) =>
    aside = all.flatMap(([failed]) => failed)
  );
  await advanceUntil(async () => aside && await noWork(), "the failed messages are listed");
  sleep(20);
  const endAt = Date.now() + 20;
  await advanceUntil(() => Date.now() >= endAt, "the last commit lands");

  const logs = await Promise.all(KEYS.map((key) => logOf(store, key)));
  const last = watched.peek("log") ?? [];
  for (const client of clients) client.close();
  host.kill();
  await settled();
  clock.reset();
  return { ...seen, aside, logs, last, hosts };
}
