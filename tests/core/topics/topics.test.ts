import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Actor, ActorSystem } from "../../../mod.ts";
import { captureConsole, makeSystem, record } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";

function start() {
  const { system, errors } = makeSystem();
  const actor = new Actor();
  return { system, errors, actor, ref: system.registerChild("app", "a", actor) };
}

describe("topics", () => {
  it("a value retained before registration is delivered at once", () => {
    const actor = new Actor();
    actor.publish("t", 0, true);
    actor.publish("event", 1);
    assert.equal(actor.getstore("t"), 0);
    const ref = new ActorSystem().registerChild("app", "a", actor);
    assert.deepEqual([record(ref, "t"), record(ref, "event")], [[0], []]);
  });

  it("a value mutated in place and published again is delivered again", () => {
    const { actor, ref } = start();
    const lengths = [];
    const items = [];
    ref.subscribe("t", (_, data) => lengths.push(data.length));
    actor.publish("t", items, true);
    items.push(1);
    actor.publish("t", items, true);
    assert.deepEqual(lengths, [0, 1]);
  });

  it("unsubscribe leaves other refs' callbacks alone", () => {
    const { system, actor, ref } = start();
    const [mine, theirs] = [record(ref, "t"), record(system.actorOfChild("app", "a"), "t")];
    ref.unsubscribe("t");
    actor.publish("t", 1);
    assert.deepEqual([mine, theirs], [[], [1]]);
  });

  it("a subscriber that throws stops no other, and onError hears of it once", () => {
    const { actor, ref, errors } = start();
    const error = new Error("Broken");
    const before = record(ref, "t");
    ref.subscribe("t", (_, data) => {
      if (data === 1) throw error;
    });
    const after = record(ref, "t");
    actor.publish("t", 1);
    actor.publish("t", 2);
    assert.deepEqual([before, after], [[1, 2], [1, 2]]);
    assert.deepEqual(errors, [{ error, actorid: "app/a", source: "subscriber" }]);
  });

  it("an async subscriber's rejection goes to onError", async () => {
    const { actor, ref, errors } = start();
    actor.publish("t", 1, true);
    ref.subscribe("t", () => Promise.reject("Broken"));
    await settled();
    assert.deepEqual(errors, [{ error: "Broken", actorid: "app/a", source: "subscriber" }]);
  });

  it("errors go to the console by default, and when onError itself throws", async () => {
    const onError = () => {
      throw "Worse";
    };
    const calls = await captureConsole("error", () => {
      for (const options of [undefined, { onError }]) {
        const actor = new Actor();
        const ref = new ActorSystem(options).registerChild("app", "a", actor);
        ref.subscribe("t", () => {
          throw "Bad";
        });
        const seen = record(ref, "t");
        actor.publish("t", 1);
        assert.deepEqual(seen, [1]);
      }
    });
    assert.deepEqual(calls, [
      ["Greenroom:", "Bad", { actorid: "app/a", source: "subscriber" }],
      ["Greenroom:", "Worse", "Bad"],
    ]);
  });

  it("a callback that is not a function is refused at once", () => {
    assert.throws(() => start().ref.subscribe("t"), /callback must be a function/);
  });
});

describe("in the middle of a publish", () => {
  it("a publish is delivered after the current one, on any topic", () => {
    const { actor, ref } = start();
    const log = [];
    ref.subscribe("t", (_, data) => {
      if (data !== 1) return;
      actor.publish("other", "x");
      actor.publish("t", 2, true);
    });
    for (const topic of ["t", "other"]) ref.subscribe(topic, (_, data) => log.push(data));
    actor.publish("t", 1, true);
    assert.deepEqual([log, ref.peek("t")], [[1, "x", 2], 2]);
  });

  it("a new subscriber gets the retained value once, and nothing older", () => {
    const { actor, ref } = start();
    let late;
    ref.subscribe("t", (_, data) => {
      if (data !== 1) return;
      actor.publish("t", 2, true);
      late = record(ref, "t");
      actor.publish("t", 3, true);
    });
    const other = record(ref, "t");
    actor.publish("t", 1, true);
    assert.deepEqual([late, other], [[2, 3], [1, 2, 3]]);
  });

  it("unsubscribing takes effect at once, and nobody else is skipped", () => {
    const { actor, ref } = start();
    const called = [];
    const stops = [0, 1, 2, 3, 4].map((id) =>
      ref.subscribe("t", () => {
        called.push(id);
        if (id === 1) [0, 1, 3].forEach((other) => stops[other]());
      })
    );
    actor.publish("t", 1);
    actor.publish("t", 2);
    assert.deepEqual(called, [0, 1, 2, 4, 2, 4]);
  });

  it("a subscriber that publishes on its first value is not re-entered", () => {
    const { actor, ref } = start();
    const log = [];
    actor.publish("t", 1, true);
    ref.subscribe("t", (_, data) => {
      if (data === 1) actor.publish("t", 2, true);
      log.push(data);
    });
    assert.deepEqual(log, [1, 2]);
  });

  it("a subscriber can unsubscribe on its first value", () => {
    const { actor, ref } = start();
    let calls = 0;
    actor.publish("t", 1, true);
    ref.subscribe("t", () => (calls++, ref.unsubscribe("t")));
    actor.publish("t", 2, true);
    assert.equal(calls, 1);
  });

  it("an endless loop of publishes is stopped and reported", () => {
    const { actor, ref, errors } = start();
    const stop = ref.subscribe("t", (_, data) => actor.publish("t", data + 1, true));
    const seen = record(ref, "t");
    actor.publish("t", 0, true);
    assert.equal(errors.length, 1);
    assert.match(errors[0].error.message, /"t" in a loop/);
    assert.equal(seen.at(-1), ref.peek("t"));
    stop();
    actor.publish("t", "calm", true);
    assert.equal(seen.at(-1), "calm");
  });
});
