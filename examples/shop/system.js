import { ActorSystem } from "/greenroom/index.js";
import { ActorWorker } from "/greenroom/bridge/worker.js";
import { Basket } from "./actors/basket.js";
import { Payment } from "./actors/payment.js";

export const system = new ActorSystem({
  onError: (error, { actorid, source }) => console.warn(actorid, source, error),
});

const inWorker = () =>
  new ActorWorker(() => new Worker("/catalogue_worker.js", { type: "module" }));
export const catalogue = system.registerChild("shop", "catalogue", inWorker(), {
  factory: inWorker,
});
export const basket = system.registerChild("shop", "basket", new Basket());

let restarts = 0;
export const payment = system.registerChild("shop", "payment", new Payment(restarts), {
  factory: () => new Payment(++restarts),
  backoff: "fixed",
  initialDelayMs: 1_500,
  maxRestarts: Infinity,
});
