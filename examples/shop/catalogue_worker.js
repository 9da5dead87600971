import { ActorPureWW } from "/greenroom/bridge/worker.js";
import { Catalogue } from "./actors/catalogue.js";

ActorPureWW.serve(new Catalogue());
