import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { reactive } from "vue";
import { Actor, ActorSystem } from "../../../mod.ts";
import { actorWith, codeOf, echo, hold, makeSystem, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

function retaining(values, handlers, members) {
  const actor = actorWith(handlers, members);
  for (const [topic, value] of Object.entries(values)) actor.publish(topic, value, true);
  return actor;
}

describe("registration", () => {
  it("a taken address is refused with the remedy, and its actor stays", async () => {
    const { system } = makeSystem();
    const ref = system.registerChild("app", "cart", actorWith({ echo }));
    assert.throws(() => system.registerChild("app", "cart", new Actor()), {
      message:
        'Cannot register "app/cart": the address is taken. Call replaceChild() to swap the actor.',
    });
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
  });

  it("misuse throws and names the cause", () => {
    const { system } = makeSystem();
    const used = new Actor();
    system.registerChild("app", "used", used);
    const register = (...args) => () => system.registerChild("app", "a", ...args);
    const factory = () => new Actor();
    assert.throws(register(Actor), /actor must be an instance of Actor, but got function/);
    assert.throws(register(used), /a new instance/);
    assert.throws(register(actorWith({}, { mailbox: "Serial" })), /mailbox .* got Serial/);
    assert.throws(register(new Actor(), {}), /factory must be a function/);
    assert.throws(register(new Actor(), { factory, backoff: "linear" }), /backoff .* got linear/);
    assert.throws(register(new Actor(), { factory, maxRestarts: -1 }), /maxRestarts .* got -1/);
    assert.throws(() => system.actorOfChild("app"), /address must be a string/);
    assert.throws(() => system.use({}), /middleware must be a function/);
    assert.throws(() => new ActorSystem({ pendingTimeoutMs: NaN }), /pendingTimeoutMs .* got NaN/);
    assert.throws(() => new ActorSystem({ maxQueuedAsks: "5" }), /maxQueuedAsks must be a number/);
    register(new Actor())();
  });

  it("different pairs never share an id", () => {
    const { system } = makeSystem();
    const pairs = [["a/b", "c"], ["a", "b/c"], ["a%2Fb", "c"], ["", "a/b/c"]];
    for (const pair of pairs) system.registerChild(...pair, retaining({ t: 1 }));
    assert.deepEqual(Object.keys(system.snapshot()), ["a%2Fb/c", "a/b/c", "a%252Fb/c", "/a/b/c"]);
  });

  it("asks wait for an async init()", async () => {
    const gate = Promise.withResolvers();
    const actor = actorWith({ echo }, { init: () => gate.promise });
    const reply = makeSystem().system.registerChild("app", "a", actor).ask("echo", 1);
    assert.equal(await stateOf(reply), "pending");
    gate.resolve();
    assert.deepEqual(await reply, [1, null]);
  });

  it("a subclass may use any other member name", async () => {
    class Busy extends Actor {
      state = 1;
      system = 2;
      topics = 3;
      id = 4;
      instance = 5;
      ask = () => [this.state + this.system + this.topics + this.id + this.instance, null];
    }
    assert.deepEqual(Object.keys(new Actor()), ["mailbox"]);
    assert.deepEqual(await new ActorSystem().registerChild("app", "a", new Busy()).ask("x"), [
      15,
      null,
    ]);
  });

  it("a system works inside Vue's reactive()", async () => {
    const { system, actor } = reactive({ system: new ActorSystem(), actor: actorWith({ echo }) });
    assert.deepEqual(await system.registerChild("app", "a", actor).ask("echo", 1), [1, null]);
    await system.close();
  });
});

describe("a ref made before registration", () => {
  it(
    "queues asks in order, and attaches subscriptions later",
    withClock(async (clock) => {
      const { system } = makeSystem();
      const ref = system.actorOfChild("app", "a");
      const order = [];
      const seen = record(ref, "t");
      ref.ask("note", 1);
      ref.ask("note", 2);
      system.registerChild(
        "app",
        "a",
        retaining({ t: "first" }, { note: (_, n) => [order.push(n), null] }),
      );
      await ref.ask("note", 3);
      assert.deepEqual([order, seen, clock.countTimers()], [[1, 2, 3], ["first"], 0]);
    }),
  );

  it(
    "gives each ask its own time, then suggests a near address",
    withClock(async (clock) => {
      const { system } = makeSystem();
      for (const address of ["payment", "basket"]) {
        system.registerChild("shop", address, new Actor());
      }
      const first = system.actorOfChild("shop", "baskte").ask("add");
      await clock.tickAsync(4_000);
      const second = system.actorOfChild("other", "thing").ask("add");
      await clock.tickAsync(6_000);
      assert.deepEqual((await first)[1], {
        errcode: "ACTOR_NOT_FOUND",
        errmsg: 'Nothing is registered at "shop/baskte". Did you mean "shop/basket"?',
        errdata: undefined,
      });
      assert.equal(await stateOf(second), "pending");
      await clock.tickAsync(4_000);
      assert.equal((await second)[1].errmsg, 'Nothing is registered at "other/thing".');
    }),
  );

  it(
    "does not time out on an actor that is only slow to start",
    withClock(async (clock) => {
      const { system } = makeSystem();
      const reply = system.actorOfChild("app", "a").ask("echo", 1);
      const init = () => new Promise((resolve) => setTimeout(resolve, 60_000));
      system.registerChild("app", "a", actorWith({ echo }, { init }));
      await clock.tickAsync(60_000);
      assert.deepEqual(await reply, [1, null]);
    }),
  );
});

describe("an actor's own refs", () => {
  it("can be made in a field, and used once it has a system", async () => {
    class Holder extends Actor {
      other = this.actorOfChild("app", "other");
    }
    const { system } = makeSystem();
    system.registerChild("app", "other", actorWith({ echo }));
    assert.deepEqual(await new Holder(system).other.ask("echo", 1), [1, null]);
    const holder = new Holder();
    assert.equal(await codeOf(holder.other.ask("echo")), "ACTOR_NOT_FOUND");
    assert.throws(() => holder.other.subscribe("t", () => {}), /no system yet/);
    system.registerChild("app", "holder", holder);
    assert.deepEqual(await holder.other.ask("echo", 2), [2, null]);
  });

  it("lose their subscriptions when it stops", async () => {
    const { system } = makeSystem();
    const [holder, other] = [new Actor(), new Actor()];
    system.registerChild("app", "holder", holder);
    system.registerChild("app", "other", other);
    const ref = holder.actorOfChild("app", "other");
    const [seen, waiting] = [record(ref, "t"), ref.waitFor("never")];
    other.publish("t", 1);
    system.unregisterChild("app", "holder");
    other.publish("t", 2);
    assert.deepEqual([seen, await codeOf(waiting)], [[1], "ABORTED"]);
  });
});

describe("unregistration", () => {
  it("frees the address at once, and refs bind to the next actor", async () => {
    const { system } = makeSystem();
    let destroyed = 0;
    const old = retaining({ t: "old", gone: 1 }, {}, { destroy: () => (destroyed++, settled()) });
    const ref = system.registerChild("app", "a", old);
    const seen = record(ref, "t");
    system.unregisterChild("app", "a");
    system.unregisterChild("app", "a");
    assert.deepEqual([destroyed, ref.peek("t"), old.getstore("t")], [1, undefined, "old"]);
    const reply = ref.ask("echo", 1);
    system.registerChild("app", "a", retaining({ t: "new" }, { echo }));
    old.publish("t", "ghost", true);
    assert.deepEqual([await reply, seen, ref.peek("gone")], [[1, null], ["old", "new"], undefined]);
  });

  it("stops waiting asks, and lets a running one answer", async () => {
    const { system } = makeSystem();
    const ref = system.registerChild("app", "a", actorWith({ echo, hold }, { mailbox: "serial" }));
    const [running, waiting] = [ref.ask("hold", settled().then(() => 1)), ref.ask("echo")];
    system.unregisterChild("app", "a");
    assert.deepEqual([await running, await codeOf(waiting)], [[1, null], "ACTOR_STOPPED"]);
  });

  it("delivers what destroy() publishes before its first await", async () => {
    const { system } = makeSystem();
    const actor = actorWith({}, {
      async destroy() {
        actor.publish("t", "goodbye");
        await Promise.resolve();
        actor.publish("t", "ghost");
      },
    });
    const seen = record(system.registerChild("app", "a", actor), "t");
    system.unregisterChild("app", "a");
    await settled();
    assert.deepEqual(seen, ["goodbye"]);
  });

  it("reports a destroy() that fails", async () => {
    const { system, errors } = makeSystem();
    for (const destroy of [() => JSON.parse("{"), () => Promise.reject("Broken")]) {
      system.registerChild("app", "a", actorWith({}, { destroy }));
      system.unregisterChild("app", "a");
    }
    await settled();
    assert.deepEqual(errors.map(({ source }) => source), ["destroy", "destroy"]);
  });

  it("lets destroy() put a successor at its own address", async () => {
    const { system } = makeSystem();
    const destroy = () => {
      system.unregisterChild("app", "a");
      system.registerChild("app", "a", actorWith({ echo }));
    };
    const ref = system.registerChild("app", "a", actorWith({}, { destroy }));
    system.unregisterChild("app", "a");
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
  });
});

describe("replaceChild", () => {
  it("keeps retained values, refs, subscribers and waiting asks", async () => {
    const { system } = makeSystem();
    const log = [];
    const old = retaining({ count: 5 }, { hold }, {
      mailbox: "serial",
      destroy: () => log.push("destroy"),
    });
    const ref = system.registerChild("app", "a", old);
    const seen = record(ref, "count");
    ref.ask("hold", new Promise(() => {}));
    const waiting = ref.ask("echo", "new code");
    const next = retaining({ count: 0, added: 1 }, { echo }, {
      init: () => log.push(next.getstore("count")),
    });
    system.replaceChild("app", "a", next);
    next.publish("count", 6, true);
    assert.deepEqual(await waiting, ["new code", null]);
    assert.deepEqual([log, seen, ref.peek("added")], [["destroy", 5], [5, 6], 1]);
  });

  it("registers on a free address, and leaves the old actor if the new one is wrong", async () => {
    const { system } = makeSystem();
    const ref = system.replaceChild("app", "a", actorWith({ echo }));
    assert.throws(() => system.replaceChild("app", "a", {}), /instance of Actor/);
    assert.deepEqual(await ref.ask("echo", 1), [1, null]);
  });
});

describe("snapshot and hydrate", () => {
  it("carry retained values to another system, before or after registration", () => {
    const server = new ActorSystem();
    server.registerChild("app", "a", retaining({ t: "server" }));
    server.registerChild("app", "b", retaining({ t: "server" }));
    server.registerChild("app", "silent", new Actor());
    const snapshot = server.snapshot();
    assert.deepEqual(snapshot, { "app/a": { t: "server" }, "app/b": { t: "server" } });

    const client = new ActorSystem();
    const early = record(client.registerChild("app", "a", retaining({ t: "default" })), "t");
    client.hydrate(snapshot);
    const late = record(client.actorOfChild("app", "b"), "t");
    const b = retaining({ t: "default", own: 1 });
    client.registerChild("app", "b", b);
    assert.deepEqual([early, late], [["default", "server"], ["server"]]);
    assert.deepEqual([b.getstore("t"), b.getstore("own")], ["server", 1]);
  });

  it("treat __proto__ as a name like any other", () => {
    const system = new ActorSystem();
    const text = '{"__proto__":{"polluted":1},"app/a":{"__proto__":{"polluted":2}}}';
    system.hydrate(JSON.parse(text));
    assert.equal(JSON.stringify(system.snapshot()), text);
    assert.equal({}.polluted, undefined);
  });

  it("refuse a malformed snapshot whole", () => {
    const system = new ActorSystem();
    for (const bad of [null, "{}", { "app/a": { t: 1 }, "app/b": 5 }]) {
      assert.throws(() => system.hydrate(bad), /snapshot must be a result of snapshot\(\)/);
    }
    assert.deepEqual(system.snapshot(), {});
  });
});

describe("close", () => {
  it("destroys in reverse order of registration, each while the earlier ones answer", async () => {
    const { system } = makeSystem();
    const log = [];
    const first = system.actorOfChild("app", "a");
    record(system.actorOfChild("app", "c"), "t");
    for (const name of ["a", "b", "c"]) {
      const destroy = async () =>
        log.push(name === "a" ? name : (await first.ask("echo", name))[0]);
      system.registerChild("app", name, actorWith({ echo }, { destroy }));
    }
    await Promise.all([system.close(), system[Symbol.asyncDispose]()]);
    assert.deepEqual(log, ["c", "b", "a"]);
  });

  it(
    "settles all that waits and leaves no timer",
    withClock(async (clock) => {
      const { system } = makeSystem();
      const ref = system.registerChild("app", "a", actorWith({ hold }, { mailbox: "serial" }));
      const absent = system.actorOfChild("app", "absent");
      ref.ask("hold", new Promise(() => {}));
      const waits = [ref.ask("x"), absent.ask("x"), ref.waitFor("t", undefined, { timeoutMs: 9 })];
      const watched = Array.fromAsync(absent.watch("t"));
      await system.close();
      for (const wait of [...waits, ref.ask("x"), ref.waitFor("t")]) {
        assert.equal(await codeOf(wait), "ACTOR_STOPPED");
      }
      assert.deepEqual([await watched, await Array.fromAsync(ref.watch("t"))], [[], []]);
      assert.equal(clock.countTimers(), 0);
      assert.throws(() => system.registerChild("app", "b", new Actor()), /the system is closed/);
    }),
  );

  it(
    "does not wait for ever for a destroy() that hangs",
    withClock(async (clock) => {
      const { system, errors } = makeSystem({ pendingTimeoutMs: 500 });
      system.registerChild("app", "a", actorWith({}, { destroy: () => new Promise(() => {}) }));
      const closing = system.close();
      await clock.tickAsync(499);
      assert.equal(await stateOf(closing), "pending");
      await clock.tickAsync(1);
      await closing;
      assert.deepEqual(errors.map(({ source, error }) => [source, error.message]), [[
        "destroy",
        "destroy() took over 500 ms.",
      ]]);
    }),
  );
});
