import process from "node:process";
import { settled } from "./async.ts";

/** The bytes in use after a full collection. Needs `gc()`, so call it from tests/programs. */
export async function heapUsed() {
  for (let round = 0; round < 3; round++) {
    await settled();
    globalThis.gc();
  }
  if (process.versions.bun) return (await import("bun:jsc")).heapStats().heapSize;
  return process.memoryUsage().heapUsed;
}
