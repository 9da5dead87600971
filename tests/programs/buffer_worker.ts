import { ActorPureWW } from "../../bridge/worker/mod.ts";
import { defineActor } from "../../mod.ts";
import { port } from "./worker_port.ts";

const Reader = defineActor({ asks: { last: (_, { buffer }) => new Uint8Array(buffer).at(-1) } });
ActorPureWW.serve(new Reader(), port);
