import { collection } from "../../core/collection/mod.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { atomic, defineActor, event } from "../../mod.ts";
import { Subject } from "../contracts/subject.ts";
import { togetherActors } from "../contracts/together_actors.js";
import { tripActors } from "../contracts/trip_actors.js";
import { tokenIsId } from "./clients.ts";
import { counterClass, sleep } from "./durable.ts";
import { Tally } from "./tally.ts";

const Counter = counterClass([], {
  state: (count = 0) => ({ count, note: "", wakes: 0 }),
  init: (c) => c.set({ wakes: c.state.wakes + 1 }),
  asks: {
    who: (c) => c.caller,
    key: (c) => c.key,
    pid: () => globalThis.process.pid,
    fill: (c, [text, times]) => c.set({ note: text.repeat(times) }),
    measure: (c) => [c.state.note.length, [...new Set(c.state.note)].join("")],
    large: (_, length) => "x".repeat(length),
    stamp: (c) => c.set({ note: Date.now() }),
    async slowly(c, ms) {
      await sleep(ms);
      c.set({ count: c.state.count + 1 });
    },
    ring: (c) => c.set({ note: [...c.state.note, { at: Date.now() }] }),
    linger: (c, ms) => c.waitUntil(sleep(ms).then(() => c.set({ count: c.state.count + 1 }))),
    async scheduleLate(c, [ms, ...schedule]) {
      c.set({ note: "running" });
      await sleep(ms);
      c.schedule.after(...schedule);
      return globalThis.process.pid;
    },
    hang: (c) =>
      new Promise((resolve) => c.signal.onabort = () => resolve(c.set({ note: "aborted" }))),
    report: (c) => c.actorOfChild("counter", "reports").ask("add"),
    pass: (c, [type, key, ...ask]) => c.actorOfChild(type, key).ask(...ask),
    follow: (c, [key, count]) =>
      c.actorOfChild("counter", key).waitFor("count", (now) => now >= count),
  },
});

const Room = defineActor({
  state: () => ({ log: [] }),
  asks: { get: (c) => c.state.log },
  onConnect: (c, { caller }) => c.set({ log: [...c.state.log, `+${caller.id}`] }),
  onDisconnect: (c, { caller }) => c.set({ log: [...c.state.log, `-${caller.id}`] }),
});

/** It cannot start between the two times of its input. */
const Brittle = defineActor({
  state([from, until]) {
    if (Date.now() > from && Date.now() < until) throw new Error("A bad deployment");
    return { ranAt: 0 };
  },
  asks: {
    plan: (c, ms) => void c.schedule.after(ms, "run"),
    run: (c) => c.set({ ranAt: Date.now() }),
    ranAt: (c) => c.state.ranAt,
  },
});

const Log = defineActor({
  data: { lines: collection({ indexes: { parity: (line) => line.n % 2 } }) },
  asks: {
    write: (c, [count, length]) =>
      Array.from({ length: count }, (_, n) => c.data.lines.append({ n, text: "x".repeat(length) }))
        .at(-1),
    odd: async (c) => [
      await c.data.lines.count(),
      (await c.data.lines.list({ index: "parity", equals: 1, reverse: true, limit: 2 })).items.map((
        { key },
      ) => key),
    ],
  },
});

export const together = togetherActors({ atomic, defineActor, event });

/** Those of the bank. */
const { account, peer, vault } = together;

/** What the engines' tests and benchmarks deploy. */
export const deployed = {
  actors: {
    account,
    peer,
    vault,
    ...tripActors({ atomic, defineActor, defineWorkflow, event }),
    subject: Subject,
    counter: Counter,
    tally: Tally,
    room: Room,
    brittle: Brittle,
    log: Log,
  },
  authenticate: tokenIsId,
  authorize: ({ caller }) => caller.id !== "banned",
  view: ({ caller, topic, value }) =>
    topic === "note" && caller.id === "shy" ? `for shy: ${value}` : value,
  limits: { maxPerSecond: Infinity },
  onError() {},
};
