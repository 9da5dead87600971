import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor } from "../../../mod.ts";
import { actorWith, echo, hold, makeSystem } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";

/** Asks the first address of the route to go on along the rest. */
function relay(self, [next, ...rest]) {
  return next ? self.actorOfChild("app", next).ask("relay", rest) : ["arrived", null];
}

async function relayLater(self, route) {
  await settled();
  return await relay(self, route);
}

function start(mailboxes, handlers = { relay }, system = makeSystem().system) {
  return Object.entries(mailboxes).map(([address, mailbox]) =>
    system.registerChild("app", address, actorWith({ echo, hold, ...handlers }, { mailbox }))
  );
}

function assertDeadlock(result, ...addresses) {
  const ids = addresses.map((address) => `app/${address}`);
  const errmsg = `Deadlock: ${ids.join(" -> ")}.`;
  assert.deepEqual(result, [null, { errcode: "DEADLOCK", errmsg, errdata: ids }]);
}

describe("deadlock detection", () => {
  it("a serial actor that asks itself is told at once, and goes on", async () => {
    const [a] = start({ a: "serial" });
    assertDeadlock(await stateOf(a.ask("relay", ["a"])), "a", "a");
    assert.deepEqual(await a.ask("echo", 1), [1, null]);
  });

  it("A asks B asks A", async () => {
    const [a] = start({ a: "serial", b: "serial" });
    assertDeadlock(await stateOf(a.ask("relay", ["b", "a"])), "a", "b", "a");
  });

  it("a longer cycle, with awaits in between, names only its members", async () => {
    const mailboxes = { a: "serial", b: "serial", c: "serial", d: "serial" };
    const [a] = start(mailboxes, { relay: relayLater });
    assertDeadlock(await a.ask("relay", ["b", "c", "d", "b"]), "b", "c", "d", "b");
  });

  it("of two actors that ask each other at the same time, one gives way", async () => {
    const [a, b] = start({ a: "serial", b: "serial" }, { relay: relayLater });
    const replies = await Promise.all([a.ask("relay", ["b"]), b.ask("relay", ["a"])]);
    assert.deepEqual(replies.map(([data, error]) => data ?? error.errcode).sort(), [
      "DEADLOCK",
      "arrived",
    ]);
  });

  it("every ask of a Promise.all that closes the cycle is answered", async () => {
    const [a] = start({ a: "serial", b: "serial" }, {
      relay,
      start: (self) => self.actorOfChild("app", "b").ask("twice"),
      twice: async (self) => [await Promise.all([relay(self, ["a"]), relay(self, ["a"])]), null],
    });
    const [replies] = await a.ask("start");
    assert.equal(replies.length, 2);
    for (const reply of replies) assertDeadlock(reply, "a", "b", "a");
  });

  it("a cycle is found through async middleware", async () => {
    const { system } = makeSystem();
    system.use((_, next) => (asktype, payload) => settled().then(() => next(asktype, payload)));
    const [a] = start({ a: "serial", b: "serial" }, { relay }, system);
    assertDeadlock(await a.ask("relay", ["b", "a"]), "a", "b", "a");
  });

  it("a cycle is found through a concurrent actor that asks back straight away", async () => {
    const [a] = start({ a: "serial", b: "concurrent" });
    assertDeadlock(await a.ask("relay", ["b", "a"]), "a", "b", "a");
  });

  it("an init() that waits for its own actor is told", async () => {
    const reply = Promise.withResolvers();
    const actor = actorWith({ relay }, {
      init: async () => reply.resolve(await relay(actor, ["a"])),
    });
    makeSystem().system.registerChild("app", "a", actor);
    assertDeadlock(await reply.promise, "a", "a");
  });

  it("a ref that defineActor made in init() belongs to the ask that uses it", async () => {
    let self;
    const Loop = defineActor({
      init: (c) => self = c.actorOfChild("app", "a"),
      asks: { outer: () => self.ask("inner"), inner() {} },
    });
    const [inner] = await makeSystem().system.registerChild("app", "a", new Loop()).ask("outer");
    assertDeadlock(inner, "a", "a");
  });
});

describe("what is no deadlock", () => {
  it("concurrent actors complete a cycle", async () => {
    const [a] = start({ a: "concurrent", b: "concurrent" }, { relay: relayLater });
    assert.deepEqual(await a.ask("relay", ["a", "b", "a"]), ["arrived", null]);
  });

  it("an ask that the handler does not wait for runs after it", async () => {
    const replies = [];
    const [a] = start({ a: "serial", b: "serial" }, {
      relay,
      async tell(self) {
        replies.push(relay(self, ["a"]), relay(self, ["b", "a"]));
        await settled();
        return [true, null];
      },
    });
    await a.ask("tell");
    assert.deepEqual(await Promise.all(replies), [["arrived", null], ["arrived", null]]);
  });

  it("a handler may attach a callback to its own later ask and return", async () => {
    const reply = Promise.withResolvers();
    const [a] = start({ a: "serial" }, {
      relay,
      tell(self) {
        relay(self, ["a"]).then(reply.resolve);
        return Promise.resolve([true, null]);
      },
    });
    await a.ask("tell");
    assert.deepEqual(await reply.promise, ["arrived", null]);
  });

  it("a subscriber may ask the actor that is publishing", async () => {
    const [a] = start({ a: "serial" }, {
      async announce(self) {
        self.publish("t", 1);
        return [await settled(), null];
      },
    });
    const reply = Promise.withResolvers();
    a.subscribe("t", async () => reply.resolve(await a.ask("echo", 1)));
    await a.ask("announce");
    assert.deepEqual(await reply.promise, [1, null]);
  });

  it("two actors may wait for a third that is busy", async () => {
    const [a, b, c] = start({ a: "serial", b: "serial", c: "serial" });
    c.ask("hold", settled());
    const replies = await Promise.all([a.ask("relay", ["b", "c"]), b.ask("relay", ["c"])]);
    assert.deepEqual(replies, [["arrived", null], ["arrived", null]]);
  });

  it("a concurrent ask of defineActor may wait for a serial one", async () => {
    const Mixed = defineActor({
      concurrent: ["outer"],
      asks: {
        hold: (_, gate) => gate,
        inner: () => "done",
        async outer(c) {
          await Promise.resolve();
          return await c.actorOfChild("app", "a").ask("inner");
        },
      },
    });
    const ref = makeSystem().system.registerChild("app", "a", new Mixed());
    ref.ask("hold", settled());
    assert.deepEqual(await ref.ask("outer"), [["done", null], null]);
  });
});
