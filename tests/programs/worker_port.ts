/** Node's port to the main thread; `undefined` in a web worker. */
export const port = globalThis.postMessage
  ? undefined
  : (await import("node:worker_threads")).parentPort;
