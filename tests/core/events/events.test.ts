import assert from "node:assert/strict";
import { EventEmitter, getEventListeners } from "node:events";
import { describe, it } from "node:test";
import mitt from "mitt";
import { createEventBus } from "../../../core/events/mod.ts";
import { MockActorRef } from "../../../core/testing/mod.ts";
import { codeOf, record } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

function start(options) {
  const errors = [];
  const onError = (error, { name }) => void errors.push([name, error]);
  return { bus: createEventBus({ onError, ...options }), errors };
}

/** What a listener hears, as "name payload". */
function hear(bus, pattern, options) {
  const heard = [];
  bus.on(pattern, (payload, name) => void heard.push(`${name} ${payload}`), options);
  return heard;
}

function fail() {
  throw "Broken";
}

describe("the event bus: listeners", () => {
  it("one that throws or rejects stops no other", async () => {
    const { bus, errors } = start();
    bus.on("a", fail);
    bus.on("*", () => Promise.reject("Late"));
    const heard = hear(bus, "a");
    bus.emit("a", 1);
    assert.deepEqual(heard, ["a 1"]);
    await settled();
    assert.deepEqual(errors, [["a", "Broken"], ["a", "Late"]]);
  });

  it("wildcards match everything, or whole prefixes", () => {
    const { bus } = start();
    const heard = ["*", "user:*", "user:mail:*"].map((pattern) => hear(bus, pattern));
    for (const name of ["user", "users:x", "user:in", "user:mail:sent", "*"]) bus.emit(name, 0);
    assert.deepEqual(heard.map((names) => names.length), [5, 2, 1]);
  });

  it("order is by priority, then specificity, then age, for collectors too", () => {
    const { bus } = start();
    const order = [];
    const added = [["*", 0], ["a:*", 0], ["a:b", -1], ["a:b", 0], ["a:b", 0], ["*", 5]];
    added.forEach(([pattern, priority], index) =>
      bus.on(pattern, () => (order.push(index), index), { priority })
    );
    bus.emit("a:b");
    assert.deepEqual(order, [5, 3, 4, 1, 0, 2]);
    assert.deepEqual(bus.collect("a:b"), [5, 3, 4, 1, 0, 2]);
  });

  it("an emit from a listener comes after the current one, for everyone", () => {
    const { bus } = start();
    bus.once("a", () => bus.emit("b", 2), { priority: 1 });
    const heard = hear(bus, "*");
    bus.emit("a", 1);
    assert.deepEqual(heard, ["a 1", "b 2"]);
  });

  it("replay gives the latest of each matching event, oldest first", () => {
    const { bus } = start();
    for (const [name, payload] of [["x:a", 1], ["x:b", 2], ["y", 3], ["x:a", 4]]) {
      bus.emit(name, payload);
    }
    assert.deepEqual(hear(bus, "x:*", { replay: true }), ["x:b 2", "x:a 4"]);
    assert.deepEqual(hear(bus, "x:*", { replay: true, once: true }), ["x:b 2"]);
    assert.deepEqual(hear(bus, "y"), []);
  });

  it("replay can be the bus's default", () => {
    const { bus } = start({ replay: true });
    bus.emit("a", 0);
    assert.deepEqual([hear(bus, "a"), hear(bus, "a", { replay: false })], [["a 0"], []]);
  });

  it("once is used up only by an event that passes the filter", () => {
    const { bus } = start();
    const heard = hear(bus, "a", { once: true, filter: (payload) => payload > 1 });
    for (const payload of [1, 2, 3]) bus.emit("a", payload);
    assert.deepEqual([heard, bus.listenerCount()], [["a 2"], 0]);
  });

  it("signal and until end a listener, and leave nothing behind", () => {
    const { bus } = start();
    const controller = new AbortController();
    const { signal } = controller;
    const [byUntil, bySignal] = [
      hear(bus, "*", { until: "end", signal }),
      hear(bus, "a", { signal }),
    ];
    for (const name of ["a", "end", "a"]) bus.emit(name, 0);
    controller.abort();
    const late = hear(bus, "a", { signal, replay: true });
    bus.emit("a", 1);
    assert.deepEqual([byUntil, bySignal, late], [["a 0"], ["a 0", "a 0"], []]);
    assert.deepEqual([bus.listenerCount(), getEventListeners(signal, "abort")], [0, []]);
  });

  it("off removes one listener or a name's, at once even during an emit", () => {
    const { bus } = start();
    const calls = [];
    const second = () => calls.push("second");
    bus.on("a", () => bus.off("a", second));
    bus.once("a", second);
    const [exact, wild] = [hear(bus, "a"), hear(bus, "*")];
    bus.emit("a", 1);
    bus.off("a");
    bus.emit("a", 2);
    assert.deepEqual([calls, exact, wild], [[], ["a 1"], ["a 1", "a 2"]]);
  });

  it("bad arguments are refused", () => {
    const { bus } = start();
    assert.throws(() => bus.on("a"), /listener must be a function/);
    assert.throws(() => bus.on(undefined, () => {}), /name must be a string/);
    assert.throws(() => bus.emit(undefined), /name must be a string/);
    assert.throws(() => bus.pipe("a", mitt()), /bus must be an event bus/);
    assert.throws(() => bus.from({}, "a"), /source must be an EventTarget/);
  });
});

describe("the event bus: latest values", () => {
  it(
    "latest has name, payload and time; reset forgets it and keeps listeners",
    withClock((clock) => {
      const { bus } = start();
      const heard = hear(bus, "a");
      for (const name of ["a", "b", "c"]) bus.emit(name, 1);
      assert.deepEqual(bus.latest("a"), { name: "a", payload: 1, timestamp: clock.now });
      bus.reset("a");
      assert.deepEqual([bus.latest("a"), bus.peek("b")], [undefined, 1]);
      bus.reset();
      bus.emit("a", 2);
      assert.deepEqual([bus.peek("c"), heard], [undefined, ["a 1", "a 2"]]);
    }),
  );

  it("subscribe works as on a ref", () => {
    const { bus } = start();
    bus.emit("a", 0);
    const seen = record(bus, "a");
    bus.emit("a", 1);
    assert.deepEqual(seen, [0, 1]);
  });

  it("waitFor and watch take the next emit, even where replay is the default", async () => {
    const { bus } = start({ replay: true });
    bus.emit("a", 5);
    const [next, all] = [bus.waitFor("a", (payload) => payload > 1), bus.watch("a")];
    for (const payload of [1, 2]) bus.emit("a", payload);
    const never = bus.waitFor("b");
    bus.clear();
    assert.deepEqual([await next, await Array.fromAsync(all), await codeOf(never)], [[2, null], [
      1,
      2,
    ], "ABORTED"]);
    assert.equal(await codeOf(bus.waitFor("a", undefined, { timeoutMs: 1 })), "TIMEOUT");
    assert.equal(bus.listenerCount(), 0);
  });

  it("combineLatest calls once all have a value, and at once if they have", () => {
    const { bus } = start();
    const [early, late] = [[], []];
    const stop = bus.combineLatest(["a", "b"], (payloads) => early.push(payloads));
    for (const [name, payload] of [["a", 1], ["a", 2], ["b", undefined], ["a", 3]]) {
      bus.emit(name, payload);
    }
    stop();
    bus.combineLatest(["a", "b"], (payloads) => late.push(payloads));
    bus.emit("b", 4);
    assert.deepEqual([early, late], [[[2, undefined], [3, undefined]], [[3, undefined], [3, 4]]]);
  });
});

describe("the event bus: middleware and relays", () => {
  it("middleware changes, delays or drops an event, in the order added", async () => {
    const { bus, errors } = start();
    const heard = hear(bus, "*");
    const stop = bus.use("*", (payload, _, next) => payload > 0 && next(payload + 1));
    bus.use("a", (payload, _, next) => next(payload * 10));
    bus.use("slow", (payload, _, next) => Promise.resolve(payload).then(next));
    bus.use("bad", fail);
    for (const [name, payload] of [["slow", 1], ["a", 1], ["a", 0], ["bad", 1]]) {
      bus.emit(name, payload);
    }
    assert.equal(bus.peek("a"), 20);
    await settled();
    stop();
    bus.emit("a", 0);
    assert.deepEqual([heard, errors], [["a 20", "slow 2", "a 0"], [["bad", "Broken"]]]);
  });

  it("pipe forwards, under the same or another name", () => {
    const [one, two] = [createEventBus(), createEventBus()];
    const heard = hear(two, "*");
    const stop = one.pipe("x:*", two);
    one.pipe("y", two, "z");
    one.emit("x:a", 1);
    one.emit("y", 2);
    stop();
    one.emit("x:a", 3);
    assert.deepEqual(heard, ["x:a 1", "z 2"]);
  });

  it("a listener that emits its own event is stopped, and the error names the event", () => {
    const { bus, errors } = start();
    bus.on("cart:*", () => bus.emit("cart:changed"), { priority: 3 });
    bus.emit("cart:changed");
    const messages = new Set(errors.map(([, error]) => error.message));
    assert.deepEqual([...messages], ['Listeners emit "cart:changed" in a loop.']);
  });

  it("buses piped into each other do not loop, however the event is delayed", async () => {
    const delays = [
      () => {},
      (bus) => bus.use("*", (payload, _, next) => Promise.resolve(payload).then(next)),
      (bus) => (bus.suspend({ queue: true }), queueMicrotask(bus.resume)),
    ];
    for (const delay of delays) {
      const [one, two] = [createEventBus(), createEventBus()];
      const heard = [hear(one, "*"), hear(two, "*")];
      one.pipe("*", two);
      one.from(two, "*");
      delay(two);
      one.emit("a", 1);
      one.emit("a", 1);
      await settled();
      assert.deepEqual(heard, [["a 1", "a 1"], ["a 1", "a 1"]]);
    }
  });

  it("a ring that renames ends where it began", () => {
    const buses = [createEventBus(), createEventBus(), createEventBus()];
    const heard = buses.map((bus) => hear(bus, "*"));
    buses.forEach((bus, index) =>
      bus.pipe(`n${index}`, buses[(index + 1) % 3], `n${(index + 1) % 3}`)
    );
    buses[0].emit("n0", 1);
    assert.deepEqual(heard, [["n0 1"], ["n1 1"], ["n2 1"]]);
  });

  it("from relays an EventTarget, emitters and a ref, until it is stopped or cleared", () => {
    const { bus } = start();
    const [target, emitter, tiny, ref] = [
      new EventTarget(),
      new EventEmitter(),
      mitt(),
      new MockActorRef(),
    ];
    const heard = [];
    bus.on("*", (payload, name) => heard.push([name, payload.type ?? payload]));
    const stop = bus.from(target, "click", "pressed");
    for (const source of [emitter, tiny, ref]) bus.from(source, "data");
    function fire() {
      target.dispatchEvent(new Event("click"));
      [emitter, tiny, ref].forEach((source, index) => source.emit("data", index));
    }
    fire();
    assert.deepEqual(heard, [["pressed", "click"], ["data", 0], ["data", 1], ["data", 2]]);
    stop();
    assert.deepEqual(getEventListeners(target, "click"), []);
    bus.clear();
    fire();
    assert.deepEqual(bus.metrics().emitted, {});
  });
});

describe("the event bus: collectors", () => {
  it("collect gathers results, from inside a listener too, and is no emit", () => {
    const { bus, errors } = start();
    let inner;
    for (const listener of [(n) => [n], fail, () => {}]) bus.on("ask", listener);
    bus.on("ask", () => "filtered", { filter: () => false });
    bus.pipe("ask", createEventBus());
    bus.on("outer", () => inner = bus.collect("ask", 1));
    bus.emit("outer");
    assert.deepEqual([inner, errors, bus.latest("ask")], [
      [[1], undefined],
      [["ask", "Broken"]],
      undefined,
    ]);
  });

  it("collectAsync waits, and reports a rejection once", async () => {
    const { bus, errors } = start();
    for (
      const listener of [(n) => settled().then(() => n), () => Promise.reject("Late"), () => 2]
    ) bus.on("a", listener);
    assert.deepEqual([await bus.collectAsync("a", 1), errors], [[1, 2], [["a", "Late"]]]);
  });

  it("reduce passes a value through", () => {
    const { bus } = start();
    for (const listener of [(n) => n + 1, () => {}, fail, (n) => n * 0]) bus.on("price", listener);
    bus.on("price", (n) => n - 5);
    assert.deepEqual([bus.reduce("price", 1), bus.reduce("other", 1)], [-5, 1]);
  });
});

describe("the event bus: suspension and metrics", () => {
  it("a suspension drops events, or queues them in order", () => {
    const { bus } = start();
    const heard = hear(bus, "*");
    bus.once("a", () => bus.emit("echo", 0));
    bus.suspend();
    bus.emit("a", 1);
    bus.suspend({ queue: true });
    bus.emit("a", 2);
    bus.emit("a", 3);
    assert.deepEqual([heard, bus.peek("a"), bus.metrics().queued], [[], undefined, 2]);
    bus.resume();
    assert.deepEqual([heard, bus.metrics().dropped], [["a 2", "a 3", "echo 0"], 1]);
  });

  it("the queue is bounded, and says so", () => {
    const { bus, errors } = start();
    bus.suspend({ queue: true });
    for (let index = 0; index <= 10_000; index++) bus.emit("a", index);
    bus.resume();
    assert.deepEqual([bus.peek("a"), errors.length], [9_999, 1]);
  });

  it("counts listeners, names, emits and errors", () => {
    const { bus } = start();
    for (const pattern of ["a", "a", "*"]) bus.on(pattern, () => {});
    bus.on("b", fail);
    for (const name of ["a", "a", "b", "__proto__"]) bus.emit(name);
    assert.deepEqual([bus.listenerCount("a"), bus.listenerCount(), bus.eventNames()], [3, 4, [
      "a",
      "*",
      "b",
    ]]);
    assert.deepEqual(bus.metrics(), {
      emitted: JSON.parse('{"a":2,"b":1,"__proto__":1}'),
      dropped: 0,
      queued: 0,
      errors: 1,
      listeners: 4,
    });
  });
});
