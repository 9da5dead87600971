// Prints the bytes allocated by one publish to ten subscribers, once the code is warm.
import process from "node:process";
import { Actor, ActorSystem } from "../../mod.ts";

const actor = new Actor();
const ref = new ActorSystem().registerChild("app", "a", actor);
for (let index = 0; index < 10; index++) ref.subscribe("topic", () => {});

// So few that the young generation does not fill, which would hide garbage by collecting it.
const COUNT = 5_000;
const bytes = Array.from({ length: 21 }, () => {
  globalThis.gc();
  const before = process.memoryUsage().heapUsed;
  for (let index = 0; index < COUNT; index++) actor.publish("topic", index, true);
  return (process.memoryUsage().heapUsed - before) / COUNT;
});
console.log(bytes.sort((a, b) => a - b)[10]);
