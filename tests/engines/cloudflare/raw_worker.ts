// The actors of the contract in raw.ts.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { hostOptions, rules } from "../../support/raw_actors.ts";

export class Actors extends createDurableObject(hostOptions) {}

export class Bare {}

export default createRouter({ ...hostOptions, ...rules });
