import { ActorPureWW } from "../../bridge/worker/mod.ts";
import { LIVE_ACTORS } from "../support/live.ts";
import { port } from "./worker_port.ts";

ActorPureWW.serve(new LIVE_ACTORS.room(), port);
