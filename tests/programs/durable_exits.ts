import { counterClass, startDurable } from "../support/durable.ts";

const { ref } = startDurable(counterClass());
await ref.ask("schedule", ["every", 3_600_000, "add"]);
await ref.ask("schedule", ["after", 20, "add"]);
// Nothing but the stored schedule keeps the process alive during this wait.
console.log(JSON.stringify(await ref.waitFor("count", Boolean)));
