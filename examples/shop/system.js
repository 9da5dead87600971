import { ActorSystem } from "/greenroom/index.js";
import { ActorWorker } from "/greenroom/bridge/worker.js";
import { ActorDevTools } from "/greenroom/devtools.js";
import { shareAcrossTabs } from "/greenroom/tabs.js";
import { Basket } from "./actors/basket.js";
import { Host } from "./actors/host.js";
import { Payment } from "./actors/payment.js";

const onError = (error, { actorid, source }) => console.warn(actorid, source, error);

export const devtools = new ActorDevTools({ captureCallSites: true });
export const system = new ActorSystem({ onError });
system.devtools = devtools;

const inWorker = () =>
  new ActorWorker(() => new Worker("/catalogue_worker.js", { type: "module" }));
export const catalogue = system.registerChild("shop", "catalogue", inWorker(), {
  factory: inWorker,
});

/** These run in one of the open tabs, and move to another when that one closes. */
export const tabs = shareAcrossTabs({
  name: "shop",
  actors: { basket: Basket, host: Host },
  onError,
});
tabs.devtools = devtools;
export const basket = tabs.ref("basket", "mine");
export const host = tabs.ref("host", "current");

let restarts = 0;
export const payment = system.registerChild("shop", "payment", new Payment({ basket, restarts }), {
  factory: () => new Payment({ basket, restarts: ++restarts }),
  backoff: "fixed",
  initialDelayMs: 1_500,
  maxRestarts: Infinity,
});
