import { ActorPureWW } from "/greenroom/bridge/worker.js";
import { Counter } from "./counter.js";

ActorPureWW.serve(new Counter());
