// Prints how many bytes each kind of work leaves on the heap, per repetition.
import process from "node:process";
import { Actor, ActorSystem, defineActor } from "../../mod.ts";
import { heapUsed } from "../support/heap.ts";

const system = new ActorSystem();
const Counter = defineActor({
  state: () => ({ count: 0 }),
  asks: { listen: (c) => c.signal.addEventListener("abort", () => {}) },
});
const counter = system.registerChild("app", "counter", new Counter());
class Plain extends Actor {
  async ask(when, _, ctx) {
    if (when === "late") await Promise.resolve();
    return [ctx.signal.addEventListener("abort", () => {}), null];
  }
}
const plain = system.registerChild("app", "plain", new Plain());

const work = {
  droppedRefs(index) {
    system.actorOfChild("app", "counter").peek("count");
    system.actorOfChild("app", `absent${index}`).peek("count");
  },
  endedSubscriptions(index) {
    system.actorOfChild("app", `absent${index}`).subscribe("count", () => {})();
    counter.subscribe(`topic${index}`, () => {})();
    counter.subscribe("count", () => {})();
  },
  async abortedPendingAsks(index) {
    const controller = new AbortController();
    const reply = system.actorOfChild("app", `absent${index}`).ask("x", 1, controller);
    controller.abort("enough");
    await reply;
  },
  signalListeners: () =>
    Promise.all([counter.ask("listen"), plain.ask("early"), plain.ask("late")]),
  unregisteredActors(index) {
    system.registerChild("app", `gone${index}`, new Counter());
    system.unregisterChild("app", `gone${index}`);
  },
  idleClassActors: (index) => void system.registerChild("app", `idle${index}`, new Plain()),
  idleDefinedActors: (index) => void system.registerChild("app", `idle${index}`, new Counter()),
}[process.argv[2]];

const count = Number(process.argv[3]);
async function repeat(from, to) {
  for (let index = from; index < to; index++) await work(index);
}
await repeat(-5_000, 0);
const before = await heapUsed();
await repeat(0, count);
console.log((await heapUsed() - before) / count);
await system.close();
