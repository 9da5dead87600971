import { once } from "node:events";
import { ActorWorker } from "../../bridge/worker/mod.ts";
import { ActorSystem } from "../../mod.ts";
import { spawnWorker } from "../support/workers.ts";
import { compare } from "./measure.ts";

// Each worker answers with the last byte, as proof that the whole buffer has arrived.
const buffer = new Uint8Array(50e6).fill(1).buffer;
const system = new ActorSystem();
const ref = system.registerChild("bench", "a", new ActorWorker(() => spawnWorker("buffer_worker")));
const bare = spawnWorker("bare_worker");
const answer = () =>
  bare.on
    ? once(bare, "message").then(([data]) => data)
    : new Promise((resolve) => bare.onmessage = ({ data }) => resolve(data));
await answer();

await compare("A 50 MB buffer to a worker", 1, {
  Greenroom: async () => (await ref.ask("last", { buffer }))[0],
  postMessage: () => (bare.postMessage({ buffer }), answer()),
});
await system.close();
await bare.terminate();
