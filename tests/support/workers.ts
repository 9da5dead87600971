import { Worker as NodeWorker } from "node:worker_threads";

/** This runtime's own kind of worker, running a file of tests/programs. */
export function spawnWorker(name) {
  const url = new URL(`../programs/${name}.ts`, import.meta.url);
  return globalThis.Worker ? new Worker(url, { type: "module" }) : new NodeWorker(url);
}
