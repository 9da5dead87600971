// The contracts whose rules and actors are closures. They run here, in the isolate of their objects.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { collection } from "../../../core/collection/mod.ts";
import { ActorStorage } from "../../../adapters/hosts/cloudflare/actor_storage.ts";
import { inObjectPieces, shortRowStore } from "../../../adapters/hosts/cloudflare/store.ts";
import * as durable from "../../../core/durable/mod.ts";
import * as main from "../../../mod.ts";
import { accessContract } from "../../contracts/access.ts";
import { collectionContract } from "../../contracts/collection.js";
import { checkFixture } from "../../contracts/durable_fixture.js";
import { storeContract } from "../../contracts/store.js";
import fixture from "../../fixtures/durable_object_format_1.sql" with { type: "text" };
import { clientsOf, openToAll } from "../../support/clients.ts";
import { tests } from "./node_test.ts";

const sites = [];
let origin;

accessContract("Cloudflare", (more) => {
  const { errors, options: { queue, ...options } } = openToAll(more);
  const { actors, onError } = options;
  // An object that was so much as woken counts as a commit.
  const store = { commits: [] };
  sites.push({
    store,
    router: createRouter(options),
    Class: createDurableObject({ actors, onError, queue }),
  });
  return { ...clientsOf(`${origin}/${sites.length - 1}`), errors, store };
});

/** The bindings as one site sees them: its objects are apart from those of other sites. */
const envOf = ({ ACTORS }, site) => ({
  ACTORS: {
    idFromName: (name) => ACTORS.idFromName(`${site} ${name}`),
    get: (id) => ACTORS.get(id),
  },
});

export class Actors {
  constructor(state, env) {
    const site = parseInt(state.id.name);
    sites[site].store.commits.push(state.id.name);
    this.inner = new sites[site].Class(state, envOf(env, site));
  }
}
for (const name of ["fetch", "alarm", "webSocketMessage", "webSocketClose", "webSocketError"]) {
  Actors.prototype[name] = function (...args) {
    return this.inner[name](...args);
  };
}

const storageTests = {
  ...Object.fromEntries(
    Object.entries(storeContract).map((
      [title, test],
    ) => [`store: ${title}`, (storage) => test(() => inObjectPieces(shortRowStore(storage)))]),
  ),
  ...Object.fromEntries(
    Object.entries(collectionContract).map(([title, test]) => [
      `collection: ${title}`,
      (storage) => test(() => new ActorStorage(storage).store, { ...main, ...durable, collection }),
    ]),
  ),
  "the fixture of format 1 opens whole"(storage) {
    storage.sql.exec(fixture);
    return checkFixture({ ...main, ...durable }, new ActorStorage(storage).store);
  },
};

async function outcomeOf(test) {
  try {
    await test();
    return new Response("passed");
  } catch (error) {
    return new Response(error.stack);
  }
}

/** Lends its storage to one test. */
export class Bare {
  constructor(state) {
    this.state = state;
  }

  fetch() {
    return outcomeOf(() => storageTests[this.state.id.name](this.state.storage));
  }
}

export default {
  fetch(request, env) {
    const url = new URL(request.url);
    const [site, title] = [parseInt(url.pathname.slice(1)), url.searchParams.get("test")];
    origin = url.origin;
    if (sites[site]) return sites[site].router.fetch(request, envOf(env, site));
    if (!title) return Response.json([...tests.keys(), ...Object.keys(storageTests)]);
    return tests.has(title)
      ? outcomeOf(tests.get(title))
      : env.BARE.getByName(title).fetch(request);
  },
};
