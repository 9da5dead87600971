import process from "node:process";
import { ActorPureWW } from "../../bridge/worker/mod.ts";
import { subjectAsks } from "../contracts/subject.ts";
import { port } from "./worker_port.ts";

const never = new Promise(() => {});

class Served extends ActorPureWW {
  #asks = {
    ...subjectAsks((...args) => this.publish(...args)),
    crash: () => (this.crash(new RangeError("On purpose")), ["crashed", null]),
    uncaught: () => (setTimeout(() => JSON.parse("{")), never),
    exit: () => (port || process.versions.bun ? process.exit() : globalThis.close(), never),
    announceDestroy: (
      name,
    ) => (this.destroy = () => new BroadcastChannel(name).postMessage("destroyed"), [true, null]),
    waitForAbort: (
      _,
      { signal },
    ) => (signal.onabort = () => this.publish("aborted", true, true), never),
  };

  init() {
    this.publish("ready", true, true);
  }

  ask(asktype, payload, ctx) {
    return Object.hasOwn(this.#asks, asktype)
      ? this.#asks[asktype](payload, ctx)
      : super.ask(asktype);
  }
}

// Late on purpose: what the main thread sends before this is lost in a web worker.
await new Promise((resolve) => setTimeout(resolve, 5));
new Served().serve(port);
