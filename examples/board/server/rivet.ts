// One process of a Rivet cluster. It finds the engine by RIVET_ENDPOINT and RIVET_TOKEN.
import { env } from "node:process";
import { rivetActors } from "@greenroom/actors/rivet";
import { options } from "./rules.ts";
import { serveSite } from "./site.ts";

await serveSite(await rivetActors({ ...options, secret: env.CLUSTER_SECRET! }));
