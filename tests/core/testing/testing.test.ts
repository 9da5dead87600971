import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { ActorTestHarness, MockActorRef } from "../../../core/testing/mod.ts";
import { defineActor } from "../../../mod.ts";
import { codeOf, record } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";

const Counter = defineActor({
  state: (log = []) => ({ count: 0, log }),
  asks: { add: (c, amount) => c.set({ count: c.state.count + amount }) },
  destroy: (c) => c.state.log.push("destroyed"),
});

describe("ActorTestHarness", () => {
  it("asks through the real pipeline", async () => {
    const harness = new ActorTestHarness(new Counter());
    harness.system.use((_, next) => (asktype, amount) => next(asktype, amount * 2));
    await harness.ask("add", 2);
    assert.deepEqual([harness.retained("count"), harness.ref.peek("count")], [4, 4]);
  });

  it("collects later publishes into one growing array", async () => {
    const harness = new ActorTestHarness(new Counter());
    const counts = harness.collect("count");
    assert.deepEqual(counts, []);
    await harness.ask("add", 1);
    harness.ref.close();
    await harness.ask("add", 1);
    assert.deepEqual(counts, [1, 2]);
  });

  it("waits for the next publish, not the retained value", async () => {
    const harness = new ActorTestHarness(new Counter());
    const next = harness.waitForPublish("count");
    harness.ask("add", 3);
    assert.equal(await next, 3);
  });

  it(
    "rejects a wait that runs out, on a fake clock too",
    withClock(async (clock) => {
      const wait = new ActorTestHarness(new Counter()).waitForPublish("count", 50);
      const rejected = assert.rejects(wait, /Nothing was published on "count".*50 ms/);
      await clock.tickAsync(50);
      await rejected;
    }),
  );

  it(
    "destroy() destroys the actor and ends waits",
    withClock(async (clock) => {
      const log = [];
      const harness = new ActorTestHarness(new Counter(log));
      const rejected = assert.rejects(harness.waitForPublish("count"), /was stopped/);
      await harness.destroy();
      await rejected;
      assert.deepEqual([log, clock.countTimers()], [["destroyed"], 0]);
    }),
  );
});

describe("MockActorRef", () => {
  it(
    "records calls with their results, mocked or not",
    withClock(async () => {
      const mock = new MockActorRef().mockAsk("fixed", [1, null]).mockAsk(
        "double",
        (n) => [n * 2, null],
      );
      mock.ask("fixed");
      mock.ask("double", 4);
      assert.deepEqual(mock.calls, [
        { asktype: "fixed", payload: undefined, result: [1, null] },
        { asktype: "double", payload: 4, result: [8, null] },
      ]);
      assert.equal(await codeOf(mock.ask("other")), "UNSUPPORTED_ASK");
      assert.deepEqual([mock.wasCalled("other"), mock.wasCalled("never")], [true, false]);
      assert.deepEqual(mock.callsFor("double"), [mock.calls[1]]);
    }),
  );

  it("fills in an async answer when it comes", async () => {
    const gate = Promise.withResolvers();
    const mock = new MockActorRef().mockAsk("slow", () => gate.promise);
    const reply = mock.ask("slow");
    assert.equal(mock.calls[0].result, undefined);
    gate.resolve([1, null]);
    assert.deepEqual([await reply, mock.calls[0].result], [[1, null], [1, null]]);
  });

  it("send() succeeds without waiting for the answer, and is recorded", async () => {
    const gate = Promise.withResolvers();
    const mock = new MockActorRef().mockAsk("slow", () => gate.promise);
    assert.deepEqual(await mock.send("slow", 1), [undefined, null]);
    assert.deepEqual(await mock.send("unknown"), [undefined, null]);
    assert.equal(await codeOf(mock.send("slow", 2, { signal: AbortSignal.abort() })), "ABORTED");
    gate.resolve([1, null]);
    await gate.promise;
    assert.deepEqual(mock.callsFor("slow"), [
      { asktype: "slow", payload: 1, result: [1, null], sent: true },
    ]);
  });

  it("reset({ subscribers: true }) ends subscriptions and waits too", async () => {
    const mock = new MockActorRef();
    const [before, waiting] = [record(mock, "t"), mock.waitFor("t")];
    mock.reset({ subscribers: true });
    const after = record(mock, "t");
    mock.emit("t", 1);
    assert.deepEqual([before, after, await codeOf(waiting)], [[], [1], "ABORTED"]);
  });

  it("reset() forgets calls, answers and values, and keeps subscribers", async () => {
    const mock = new MockActorRef().mockAsk("fixed", [1, null]);
    const seen = record(mock, "t");
    mock.emit("t", 1, true);
    await mock.ask("fixed");
    mock.reset();
    assert.deepEqual([mock.calls, mock.peek("t")], [[], undefined]);
    assert.equal(await codeOf(mock.ask("fixed")), "UNSUPPORTED_ASK");
    mock.emit("t", 2);
    assert.deepEqual(seen, [1, 2]);
  });
});
