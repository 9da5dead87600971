// The actors of the contract in live.js.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { tokenIsId } from "../../support/clients.ts";
import { LIVE_ACTORS } from "../../support/live.ts";

const options = { actors: LIVE_ACTORS, onError() {} };

export class Actors extends createDurableObject(options) {}

export class Bare {}

export default createRouter({ ...options, authenticate: tokenIsId, authorize: () => true });
