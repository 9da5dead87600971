// The list on Rivet, with an engine that is started here. On a cluster, give the address of yours,
// and the same secret and signing key to every process.
import { rivetActors } from "@greenroom/actors/rivet";
import { actors } from "../actors.js";
import { dataFolder } from "../data_folder.js";
import { accessRules } from "../rules.js";
import { serveSite, signingKey } from "../site.js";
import { startOwnEngine } from "./own_engine.js";

const { endpoint, token, secret } = await startOwnEngine(dataFolder("rivet"));
await serveSite(await rivetActors({ actors, ...accessRules(signingKey), endpoint, token, secret }));
