// A Worker whose own code lists. Each path under /own runs one of `steps`, with the request's JSON.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { defineActor } from "../../../mod.ts";
import { listContract, listedActors } from "../../contracts/list.js";
import fixture from "../../fixtures/durable_object_format_1.sql" with { type: "text" };
import { eventually } from "../../support/eventually.ts";

const Order = defineActor({ version: 3, asks: { note() {} } });
const actors = { ...listedActors(defineActor), order: Order, killed: Order };
const options = { actors, onError() {} };
const router = createRouter({
  ...options,
  authenticate: () => ({ id: "u1", type: "client" }),
  authorize: () => true,
});

/** While this is set, the shards refuse all. It ends with the process. */
let outage = false;

export class Actors extends createDurableObject(options) {
  constructor(state, env) {
    super(state, env);
    this.state = state;
  }

  fetch(request) {
    if (request.url.endsWith("/fixture")) {
      return (this.state.storage.sql.exec(fixture), new Response());
    }
    if (outage && this.state.id.name.startsWith("keys ")) return new Response("", { status: 500 });
    return super.fetch(request);
  }
}

export class Bare {}

const steps = {
  contract: (host, [title]) => listContract[title](host, eventually, 60),
  list: (host, [type]) => host.list(type),
  ref: (host, [type, key, method, ...args]) => host.ref(type, key)[method](...args),
  outage: () => outage = true,
  fixture: async (_, [id], env) => (await env.ACTORS.getByName(id).fetch("http://test/fixture")).ok,
};

export default {
  async fetch(request, env) {
    const [, step] = request.url.split("/own/");
    if (!step) return router.fetch(request, env);
    await using host = router.open(env);
    try {
      return Response.json(await steps[step](host, await request.json(), env) ?? "passed");
    } catch (error) {
      return Response.json(error.stack);
    }
  },
};
