// Runs a generated workflow on a fake clock, with a fault at some commits, and says how it has ended.
import assert from "node:assert/strict";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { atomic, defineActor, event } from "../../../mod.ts";
import { settled } from "../../support/async.ts";
import { pause } from "../actors.ts";
import { oneHost } from "../sites.ts";
import { perform, receivesIn } from "./program.ts";

const never = () => new Promise(() => {});

const note = (c, line) => (c.set({ lines: [...c.state.lines, line] }), line);
const Log = defineActor({
  state: () => ({ lines: [] }),
  asks: {
    note,
    noteSlowly: atomic(async (c, line) => (note(c, line), await pause({ ms: 1 }), line)),
    lines: (c) => c.state.lines,
  },
});

/** `faults` has, by the number of a commit, what happens at it. */
export async function run(clock, program, faults) {
  /** What a service that knows idempotency keys has done, in order. */
  const effects = new Map();
  const seen = { commits: 0, kills: 0, contradictions: [], counts: [] };
  function outside(key, what, detail) {
    const earlier = effects.get(key);
    if (earlier && `${earlier}` !== `${[what, detail]}`) {
      seen.contradictions.push([earlier, what, detail]);
    }
    effects.set(key, [what, detail]);
  }
  const actors = {
    log: Log,
    child: defineWorkflow({
      run: (w, input) =>
        w.step("work", ({ idempotencyKey }) => (outside(idempotencyKey, `child ${input}`), input)),
    }),
    flow: defineWorkflow({
      state: () => ({ count: 0 }),
      signals: { go: event(), never: event() },
      async run(w) {
        const results = await perform(w, program.root, "r", outside);
        if (program.ending === "fails") throw w.fail("THE_END", "", results);
        if (program.ending === "cancelled") {
          (w.set({ atEnd: true }), await w.receive("end", "never"));
        }
        return results;
      },
    }),
  };

  async function commit(host, write) {
    const fault = host.alive && faults[seen.commits++];
    const kill = () => (seen.kills += +host.alive, host.kill(1));
    await pause(program.commitWait);
    if (fault === "kill before") kill();
    if (fault === "fail") throw new Error("Disk full");
    if (!host.alive) return never();
    const committed = await write();
    if (fault === "kill after") kill();
    if (fault === "kill later") pause({ ms: 1, ticks: 60 }).then(kill);
    if (fault === "fail after") throw new Error("Timed out");
    return host.alive ? committed : never();
  }

  const options = {
    actors,
    idleMs: program.idleMs,
    telemetry: program.telemetry,
    queue: { initialDelayMs: 2, maxAttempts: 20 },
    onError() {},
  };
  const site = oneHost(options, program, commit);
  const flow = site.ref("flow", "f");
  flow.subscribe("count", (_, count) => count === undefined || seen.counts.push(count));
  /** Only `start` and `cancel` can be repeated after a failed commit, so the signals go first. */
  const insist = async (name) => (await flow.ask(name))[1] && insist(name);
  const valueOf = async (topic) => (await flow.waitFor(topic))[0];
  let ending;
  (async () => {
    const later = faults;
    faults = [];
    await Promise.all(
      Array.from({ length: receivesIn(program.root) }, (_, index) => flow.ask("go", index)),
    );
    [faults, seen.commits] = [later, 0];
    await insist("start");
    if (program.ending === "cancelled") {
      (await flow.waitFor("atEnd", (atEnd) => atEnd), await insist("cancel"));
    }
    const [status] = await flow.waitFor("status", (status) => /done|failed|cancelled/.test(status));
    faults = [];
    await pause({ ms: 120_000 });
    const [[lines], output, error] = [
      await site.ref("log", "l").ask("lines"),
      await valueOf("output"),
      await valueOf("error"),
    ];
    ending = { status, output, error, count: await valueOf("count"), lines: lines.toSorted() };
  })();
  for (const deadline = Date.now() + 6 * 3_600_000; (await settled(), !ending);) {
    assert.ok(Date.now() < deadline && clock.countTimers(), "the run ends");
    clock.next();
  }
  site.close();
  await settled();
  clock.reset();

  assert.deepEqual(
    seen.contradictions,
    [],
    "each key means one thing, and each race has one winner",
  );
  assert.deepEqual(seen.counts, seen.counts.toSorted((a, b) => a - b), "progress never goes back");
  const done = [...effects.values()].flatMap(([what]) => what ?? []);
  assert.equal(new Set(done).size, done.length, `no step has two keys: ${done}`);
  return { ...seen, ending: { ...ending, effects: done.toSorted() } };
}
