import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { actorWith, MAILBOXES, makeSystem } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";

const ADDRESSES = ["a", "b"];
const small = fc.nat(30);
const step = (kind, fields = {}) =>
  fc.record({ kind: fc.constant(kind), at: fc.constantFrom(...ADDRESSES), ...fields });
const behaviours = ["reply", "slow", "throw", "reject", "crash", "relay", "badMiddleware"];
const steps = fc.array(
  fc.oneof(
    {
      weight: 3,
      arbitrary: step("register", {
        mailbox: fc.constantFrom(...MAILBOXES),
        supervised: fc.boolean(),
        initMs: fc.nat(2),
      }),
    },
    { weight: 8, arbitrary: step("ask", { behaviour: fc.constantFrom(...behaviours), ms: small }) },
    { weight: 2, arbitrary: step("abort", { which: small }) },
    { weight: 2, arbitrary: step("publish") },
    { weight: 2, arbitrary: step("subscribe", { habit: fc.constantFrom("calm", "throw", "ask") }) },
    { weight: 3, arbitrary: step("wait", { ms: small }) },
    step("crash"),
    step("unregister"),
  ),
  { maxLength: 60, size: "max" },
);

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Carries out steps on a real system and keeps a ledger of what happened. */
class World {
  asks = [];
  /** The ids of asks, as their handlers started. */
  started = [];
  subscribers = [];
  /** Every error thrown on purpose. */
  thrown = [];
  /** Per address, the publishes of instances that were alive. */
  published = { a: [], b: [] };
  live = {};
  taken = new Set();
  #sequence = 0;

  constructor(clock, withMiddleware) {
    Object.assign(this, makeSystem({ pendingTimeoutMs: 20, maxQueuedAsks: 8 }));
    this.clock = clock;
    this.refs = Object.fromEntries(
      ADDRESSES.map((at) => [at, this.system.actorOfChild("app", at)]),
    );
    for (const at of ADDRESSES) this.subscribe({ at, habit: "calm" });
    if (!withMiddleware) return;
    this.system.use((_, next) => (asktype, ask) =>
      asktype === "badMiddleware" ? this.#throw() : next(asktype, ask)
    );
  }

  register({ at, mailbox, supervised, initMs }) {
    if (this.taken.has(at)) return;
    this.taken.add(at);
    const factory = () => {
      const actor = actorWith(this.#handlers(at), {
        mailbox,
        init: () => (this.live[at] = actor, initMs ? sleep(initMs) : undefined),
        destroy: () => void delete this.live[at],
      });
      return actor;
    };
    const supervision = { factory, maxRestarts: 2, backoff: "fixed", initialDelayMs: 5 };
    this.system.registerChild("app", at, factory(), supervised ? supervision : undefined);
  }

  unregister({ at }) {
    this.taken.delete(at);
    this.system.unregisterChild("app", at);
  }

  ask({ at, behaviour, ms }) {
    const ask = { id: this.asks.length, at, ms, controller: new AbortController(), published: [] };
    this.asks.push(ask);
    // Half of the asks go without options, which is a path of its own.
    ask.options = ms % 2 ? { signal: ask.controller.signal } : undefined;
    this.refs[at].ask(behaviour, ask, ask.options).then((result) => {
      const { seen } = this.subscribers[ADDRESSES.indexOf(at)];
      ask.result = result;
      ask.undelivered = ask.published.filter((value) => !seen.includes(value));
    }, (error) => ask.rejection = { error });
  }

  abort({ which }) {
    const ask = this.asks.at(-1 - which % this.asks.length);
    if (!ask?.options) return;
    ask.mustNotStart = !this.started.includes(ask.id);
    ask.controller.abort();
  }

  crash({ at }) {
    this.live[at]?.crash("on purpose");
  }

  publish({ at }) {
    if (this.live[at]) this.#publish(this.live[at], at);
  }

  subscribe({ at, habit }) {
    const retained = this.refs[at].peek("t");
    const from = this.published[at].length - (retained === undefined ? 0 : 1);
    const subscriber = { at, from, seen: [] };
    this.subscribers.push(subscriber);
    this.refs[at].subscribe("t", (_, value) => {
      subscriber.seen.push(value);
      if (habit === "throw") this.#throw();
      if (habit === "ask" && subscriber.seen.length < 3) {
        this.ask({ at, behaviour: "reply", ms: 0 });
      }
    });
  }

  wait({ ms }) {
    return this.clock.tickAsync(ms);
  }

  #throw() {
    this.thrown.push(new Error("On purpose"));
    throw this.thrown.at(-1);
  }

  #publish(self, at, ask) {
    const value = ++this.#sequence;
    if (this.live[at] === self) {
      this.published[at].push(value);
      ask?.published.push(value);
    }
    self.publish("t", value, true);
  }

  #handlers(at) {
    const bodies = {
      reply: (_, ask) => [ask.id, null],
      slow: (self, ask) => sleep(ask.ms).then(() => (this.#publish(self, at, ask), [ask.id, null])),
      throw: () => this.#throw(),
      reject: (_, ask) => sleep(ask.ms).then(() => this.#throw()),
      crash: (self, ask) => (self.crash("on purpose"), [ask.id, null]),
      async relay(self, ask) {
        await self.actorOfChild("app", ADDRESSES[ask.ms % 2]).ask("ping");
        return [ask.id, null];
      },
    };
    const noted = Object.entries(bodies).map(([name, body]) => [name, (self, ask) => {
      this.started.push(ask.id);
      this.#publish(self, at, ask);
      return body(self, ask);
    }]);
    return { ...Object.fromEntries(noted), ping: () => [true, null] };
  }
}

function check({ asks, started, subscribers, published, thrown, errors }) {
  for (const { id, result, rejection, undelivered, mustNotStart } of asks) {
    assert.equal(rejection, undefined, "an ask never rejects");
    assert.ok(result, "no ask is left hanging");
    if (result[1]) assert.deepEqual([result[0], typeof result[1].errcode], [null, "string"]);
    else assert.deepEqual(result, [id, null]);
    assert.deepEqual(undelivered, [], "publishes are delivered before the reply");
    if (mustNotStart) assert.ok(!started.includes(id), "an ask aborted in the queue never runs");
  }
  assert.equal(new Set(started).size, started.length, "no ask runs twice");
  for (const at of ADDRESSES) {
    const order = started.filter((id) => asks[id].at === at);
    assert.deepEqual(order, order.toSorted((a, b) => a - b), "asks from one ref start in order");
  }
  for (const { at, from, seen } of subscribers) {
    assert.deepEqual(
      seen,
      published[at].slice(from),
      "each subscriber sees every publish in order",
    );
  }
  const heard = [
    ...errors.map(({ error }) => error),
    ...asks.map(({ result }) => result[1]?.errdata),
  ];
  for (const error of thrown) {
    assert.equal(heard.filter((other) => other === error).length, 1, "each error is heard once");
  }
}

describe("the promises", () => {
  it(
    "hold over random sequences of steps",
    withClock(async (clock) => {
      const property = fc.asyncProperty(steps, fc.boolean(), async (sequence, withMiddleware) => {
        const world = new World(clock, withMiddleware);
        for (const step of sequence) {
          const waiting = world[step.kind](step);
          if (waiting) await waiting;
        }
        await clock.runAllAsync();
        check(world);
        await world.system.close();
        assert.equal(clock.countTimers(), 0);
      });
      await fc.assert(property, { seed: 20_261_220, numRuns: 500 });
    }),
  );
});
