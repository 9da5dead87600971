// Joins the engine at RIVET_ENDPOINT, serves on PORT, prints its address, and ends when its input does.
// A line of input closes it as a deployment would, and is answered when that is done.
import process from "node:process";
import { serve } from "../../../adapters/hosts/node.ts";
import { rivetActors } from "../../../adapters/hosts/rivet/mod.ts";
import { defineActor } from "../../../mod.ts";
import { deployed, together } from "../../support/cluster_actors.ts";
import { Holder } from "../../support/holders.ts";
import { secret } from "./start.ts";
import { LIVE_ACTORS } from "../../support/live.ts";

/** The engine's ids of the actors that the wake index has woken from this process. */
const woken = new Set();
const { withoutKeyIndex, withTogether, withLive, ...more } = JSON.parse(process.argv[2]);
let notesLost = 0;
const { fetch } = globalThis;
globalThis.fetch = (request, ...rest) => {
  const [, id] = `${request.url ?? request}`.match(/gateway\/(\w+).*\/action\/wake/) ?? [];
  if (id) woken.add(id);
  if (withoutKeyIndex && /\/action\/answer/.test(request.url ?? request)) {
    notesLost++;
    return new Promise(() => {});
  }
  return fetch(request, ...rest);
};
const actors = {
  ...deployed.actors,
  ...withTogether && together,
  ...withLive && LIVE_ACTORS,
  holder: Holder,
  probe: defineActor({ asks: { woken: () => woken.size, notesLost: () => notesLost } }),
};

const options = { ...deployed, actors, secret, ...more };
const { url, close } = await serve(await rivetActors(options), {
  port: Number(process.env.PORT),
});
console.log(url);
process.stdin.on("end", () => process.exit()).on(
  "data",
  () => close().then(() => console.log("closed")),
);
