import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { actorWith, codeOf, crash, echo, hold, makeSystem, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

/** A supervised actor whose instances are numbered from 0 and kept in `made`. */
function start(config = {}, members = () => ({})) {
  const { system, errors } = makeSystem();
  const made = [];
  function factory() {
    const number = made.length;
    const who = (_, payload) => [[number, payload], null];
    made.push(actorWith({ echo, hold, crash, who }, members(number)));
    return made.at(-1);
  }
  const ref = system.registerChild("app", "a", factory(), { factory, ...config });
  return { system, errors, made, ref };
}

/** Crashes the actor `count` times, and returns how long each restart took. */
async function restartDelays(clock, config, count) {
  const { made } = start({ maxRestarts: Infinity, ...config });
  const delays = [];
  while (delays.length < count) {
    const before = clock.now;
    made.at(-1).crash();
    await clock.nextAsync();
    delays.push(clock.now - before);
  }
  return delays;
}

describe("supervision", () => {
  it("asks made during a restart run in order on the new instance", async () => {
    const restarts = [];
    const { ref, errors } = start({ onRestart: (...args) => restarts.push(args) });
    assert.deepEqual(await ref.ask("crash", "why"), ["crashed", null]);
    const replies = await Promise.all([ref.ask("who", "x"), ref.ask("who", "y")]);
    assert.deepEqual(replies, [[[1, "x"], null], [[1, "y"], null]]);
    assert.deepEqual(restarts, [[1, "why"]]);
    assert.deepEqual(errors, [{ error: "why", actorid: "app/a", source: "crash" }]);
  });

  it("a running ask gives its own reply, and does not hold up the new instance", async () => {
    const { ref, made } = start({}, () => ({ mailbox: "serial" }));
    const gate = Promise.withResolvers();
    const [running, waiting] = [ref.ask("hold", gate.promise), ref.ask("who")];
    made[0].crash();
    assert.deepEqual(await waiting, [[1, undefined], null]);
    gate.resolve("old");
    assert.deepEqual(await running, ["old", null]);
  });

  it("subscriptions and retained values carry over; the dead instance is ignored", async () => {
    let destroyed = 0;
    const { ref, made, errors } = start({}, () => ({ destroy: () => void destroyed++ }));
    const seen = record(ref, "t");
    made[0].publish("t", "old", true);
    made[0].crash();
    made[0].publish("t", "ghost", true);
    made[0].crash();
    await ref.ask("echo");
    assert.equal(ref.peek("t"), "old");
    made[0].crash();
    made[1].publish("t", "new", true);
    assert.deepEqual([seen, made.length, destroyed, errors.length], [["old", "new"], 2, 1, 1]);
  });

  it("a thrown handler error is not a crash", async () => {
    const { ref, made } = start();
    assert.equal(await codeOf(ref.ask("hold", Promise.reject("Broken"))), "HANDLER_ERROR");
    assert.deepEqual([await ref.ask("echo", 1), made.length], [[1, null], 1]);
  });

  it("without supervision a crash is final, until the actor is replaced", async () => {
    const { system } = makeSystem();
    const ref = system.registerChild("app", "a", actorWith({ crash }));
    const reason = new Error("Out of paper");
    await ref.ask("crash", reason);
    const errmsg = '"app/a" crashed: Out of paper';
    assert.deepEqual(await ref.ask("x"), [null, {
      errcode: "ACTOR_FAILED",
      errmsg,
      errdata: reason,
    }]);
    system.replaceChild("app", "a", actorWith({ echo }));
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
  });

  it("past the budget, waiting and later asks get ACTOR_FAILED", async () => {
    const failures = [];
    const { ref, made } = start({ onPermanentFailure: (...args) => failures.push(args) });
    const replies = [1, 2, 3, 4, 5].map((reason) => codeOf(ref.ask("crash", reason)));
    assert.deepEqual(await Promise.all(replies), [
      undefined,
      undefined,
      undefined,
      undefined,
      "ACTOR_FAILED",
    ]);
    assert.equal(await codeOf(ref.ask("echo")), "ACTOR_FAILED");
    assert.deepEqual([failures, made.length], [[[4, "app/a"]], 4]);
  });

  it(
    "the window slides",
    withClock(async (clock) => {
      const attempts = [];
      const { ref, made } = start({
        maxRestarts: 2,
        windowMs: 1_000,
        onRestart: (n) => attempts.push(n),
      });
      for (const pause of [600, 600, 1_000, 1, 1]) {
        made.at(-1).crash();
        await clock.tickAsync(pause);
      }
      assert.deepEqual(attempts, [1, 2, 2, 1, 2]);
      made.at(-1).crash();
      assert.equal(await codeOf(ref.ask("echo")), "ACTOR_FAILED");
    }),
  );

  it(
    "backoff is none, fixed or doubling up to a limit",
    withClock(async (clock) => {
      assert.deepEqual(await restartDelays(clock, {}, 2), [0, 0]);
      assert.deepEqual(await restartDelays(clock, { backoff: "fixed" }, 2), [1_000, 1_000]);
      const doubling = { backoff: "exponential", initialDelayMs: 100, maxDelayMs: 500 };
      assert.deepEqual(await restartDelays(clock, doubling, 5), [100, 200, 400, 500, 500]);
    }),
  );

  it(
    "a backoff longer than pendingTimeoutMs loses no ask",
    withClock(async (clock) => {
      const { ref, made } = start({ backoff: "fixed", initialDelayMs: 25_000 });
      made[0].crash();
      const reply = ref.ask("echo", 1);
      await clock.tickAsync(25_000);
      assert.deepEqual(await reply, [1, null]);
    }),
  );

  it("a failing init() counts as a crash, thrown or rejected", async () => {
    const inits = [() => JSON.parse("{"), () => Promise.reject("Broken"), () => {}];
    const { ref, errors } = start({}, (number) => ({ init: inits[number] }));
    assert.deepEqual(await ref.ask("who", 0), [[2, 0], null]);
    assert.deepEqual(errors.map(({ source }) => source), ["init", "init"]);
  });

  it("a crash before registration takes effect on it", async () => {
    const actor = actorWith({ echo });
    actor.crash();
    const ref = makeSystem().system.registerChild("app", "a", actor);
    assert.equal(await codeOf(ref.ask("echo")), "ACTOR_FAILED");
  });

  it("a factory that throws, or returns no new actor, counts as a crash", async () => {
    const outcomes = [() => JSON.parse("{"), () => ({}), () => made[0]];
    const { ref, made, errors } = start({ factory: () => outcomes.shift()() });
    made[0].crash();
    assert.equal(await codeOf(ref.ask("echo")), "ACTOR_FAILED");
    assert.deepEqual(errors.map(({ source }) => source), [
      "crash",
      "factory",
      "factory",
      "factory",
    ]);
  });

  it(
    "the restart waits for an async destroy(), though not for ever",
    withClock(async (clock) => {
      const slow = () => new Promise((resolve) => setTimeout(resolve, 300));
      const { made } = start(
        {},
        (number) => ({ destroy: number ? () => new Promise(() => {}) : slow }),
      );
      for (const [wait, count] of [[300, 1], [10_000, 2]]) {
        made.at(-1).crash();
        await clock.tickAsync(wait - 1);
        assert.equal(made.length, count);
        await clock.tickAsync(2);
        assert.equal(made.length, count + 1);
      }
    }),
  );

  it("a crash loop with no backoff does not starve the event loop", async () => {
    const config = { maxRestarts: Infinity, windowMs: 0 };
    const { system, made } = start(config, (number) => ({
      // Gives up by itself, so that starving shows as a failure and not as a hang.
      init: () => number < 5_000 ? Promise.reject("Broken") : undefined,
    }));
    await new Promise((resolve) => setTimeout(resolve, 20));
    assert.ok(made.length < 5_000);
    await system.close();
  });

  it(
    "unregistering during a backoff cancels the restart and settles the asks",
    withClock(async (clock) => {
      const { system, ref, made } = start({ backoff: "fixed" });
      made[0].crash();
      const reply = ref.ask("echo");
      assert.equal(await stateOf(reply), "pending");
      system.unregisterChild("app", "a");
      assert.deepEqual([await codeOf(reply), clock.countTimers()], ["ACTOR_STOPPED", 0]);
      await clock.tickAsync(5_000);
      assert.equal(made.length, 1);
    }),
  );

  it(
    "unregistering while a restart waits for destroy() leaves no timer",
    withClock(async (clock) => {
      const { system, made } = start({}, () => ({ destroy: () => new Promise(() => {}) }));
      made[0].crash();
      system.unregisterChild("app", "a");
      await settled();
      assert.equal(clock.countTimers(), 0);
    }),
  );

  it(
    "onRestart may unregister the actor",
    withClock(async (clock) => {
      const { system, made } = start({ onRestart: () => system.unregisterChild("app", "a") });
      made[0].crash();
      await clock.tickAsync(1);
      assert.equal(made.length, 1);
    }),
  );

  it("a callback that throws breaks nothing", async () => {
    const { ref, errors } = start({
      maxRestarts: 1,
      onRestart: () => JSON.parse("{"),
      onPermanentFailure: () => Promise.reject("Broken"),
    });
    await ref.ask("crash");
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
    await ref.ask("crash");
    assert.equal(await codeOf(ref.ask("echo")), "ACTOR_FAILED");
    await settled();
    assert.deepEqual(errors.map(({ source }) => source), [
      "crash",
      "supervision",
      "crash",
      "supervision",
    ]);
  });

  it("replaceChild keeps the supervision, or takes a new one", async () => {
    const { system, ref } = start();
    system.replaceChild("app", "a", actorWith({ crash }));
    await ref.ask("crash");
    assert.deepEqual(await ref.ask("who", 0), [[1, 0], null]);
    const factory = () => actorWith({ crash, who: () => ["new code", null] });
    system.replaceChild("app", "a", factory(), { factory });
    await ref.ask("crash");
    assert.deepEqual(await ref.ask("who"), ["new code", null]);
  });
});
