// Traced actors. Local objects share the Worker's isolate, so /recorded has the spans of all.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { tokenIsId } from "../../support/clients.ts";
import { recording } from "../../support/otel.ts";
import { Account, SPAN } from "../../support/traced_account.ts";

const { telemetry, trees, points } = recording();
const options = { actors: { account: Account }, telemetry };
const router = createRouter({ ...options, authenticate: tokenIsId, authorize: () => true });

export class Actors extends createDurableObject(options) {}

export class Bare {}

export default {
  fetch: async (request, env) =>
    request.url.endsWith("/recorded")
      ? Response.json([trees(SPAN), await points("actors.awake")])
      : router.fetch(request, env),
};
