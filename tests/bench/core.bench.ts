// deno-lint-ignore-file require-await -- an async method is the work being measured
import mitt from "mitt";
import { Actor, ActorSystem, defineActor } from "../../mod.ts";
import { compare } from "./measure.ts";

class Bare {
  count = 0;
  async ask(_, amount) {
    return [this.count += amount, null];
  }
}

class ClassCounter extends Actor {
  count = 0;
  async ask(_, amount) {
    return [this.count += amount, null];
  }
}

const DefinedCounter = defineActor({
  state: () => ({ count: 0 }),
  asks: {
    add(c, amount) {
      c.set({ count: c.state.count + amount });
      return c.state.count;
    },
  },
});

const system = new ActorSystem();
const bare = new Bare();
const byClass = system.registerChild("bench", "class", new ClassCounter());
const defined = system.registerChild("bench", "defined", new DefinedCounter());

// One loop each, so that no contender's call site is slowed by having seen the others.
async function askBare(count) {
  const start = (await bare.ask("add", 0))[0];
  for (let index = 1; index < count; index++) await bare.ask("add", 1);
  return (await bare.ask("add", 1))[0] - start;
}

async function askClass(count) {
  const start = (await byClass.ask("add", 0))[0];
  for (let index = 1; index < count; index++) await byClass.ask("add", 1);
  return (await byClass.ask("add", 1))[0] - start;
}

async function askDefined(count) {
  const start = (await defined.ask("add", 0))[0];
  for (let index = 1; index < count; index++) await defined.ask("add", 1);
  return (await defined.ask("add", 1))[0] - start;
}

/** The least that turning a rejection into a result can cost. */
async function askBareGuarded(count) {
  const same = (value) => value;
  const start = (await bare.ask("add", 0))[0];
  for (let index = 1; index < count; index++) await bare.ask("add", 1).then(same, same);
  return (await bare.ask("add", 1))[0] - start;
}

await compare("ask, class actor", 100_000, {
  Greenroom: askClass,
  "bare async method": askBare,
  "the same with one then": askBareGuarded,
});
await compare("ask that sets state, defineActor", 100_000, {
  Greenroom: askDefined,
  "bare async method": askBare,
});

const publisher = new Actor();
const ref = system.registerChild("bench", "publisher", publisher);
const emitter = mitt();
let heard = 0;
for (let index = 0; index < 10; index++) {
  ref.subscribe("topic", (_, amount) => void (heard += amount));
  emitter.on("topic", (amount) => void (heard += amount));
}
await compare("publish to 10 subscribers", 500_000, {
  Greenroom(count) {
    heard = 0;
    for (let index = 0; index < count; index++) publisher.publish("topic", 1, true);
    return heard / 10;
  },
  mitt(count) {
    heard = 0;
    for (let index = 0; index < count; index++) emitter.emit("topic", 1);
    return heard / 10;
  },
});
