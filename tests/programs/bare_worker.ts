import { port } from "./worker_port.ts";

const scope = port ?? globalThis;
scope.addEventListener("message", ({ data }) => {
  scope.postMessage(new Uint8Array(data.buffer).at(-1));
});
scope.postMessage("ready");
