// Hosts an actor whose message ends the process, and prints what is set aside once that has stopped.
import process from "node:process";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { defineActor } from "../../mod.ts";
import { until } from "../support/async.ts";

const [path, first] = process.argv.slice(2);
await using host = durableActors({
  actors: { c: defineActor({ asks: { poison: () => process.kill(process.pid, "SIGKILL") } }) },
  store: sqliteStore(path),
  queue: { maxAttempts: 3 },
  onError() {},
});
const ref = host.ref("c", "k");
if (first) await ref.send("poison");
console.log(JSON.stringify(await until(async () => (await ref.failedMessages())[0][0])));
