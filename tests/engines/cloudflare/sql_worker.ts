// The actors of sql_actors.ts and inspected_actors.ts. Under /contract, an object lends its storage to one test of the SQL
// contract, and under /bare is the benchmark's table, written directly for the engine.
import { ActorStorage } from "../../../adapters/hosts/cloudflare/actor_storage.ts";
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { shortRowStore, transactIn } from "../../../adapters/hosts/cloudflare/store.ts";
import { sharedDatabase, sharing } from "../../../adapters/stores/shared_database.ts";
import { sharedSqlContract } from "../../contracts/sql.ts";
import { kit } from "../../contracts/sql_drizzle.ts";
import migrations from "../../fixtures/drizzle/migrations.js";
import { INSPECTED, INSPECTING } from "../../support/inspected_actors.ts";
import { deployed, LINES } from "../../support/sql_actors.ts";

const first = { ...migrations, journal: { entries: migrations.journal.entries.slice(0, 1) } };
Object.assign(kit, { migrations, first });

const TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' AND name = 'entries'";

const actors = { ...deployed.actors, ...INSPECTED };

export class Actors extends createDurableObject({ actors, onError() {} }) {
  constructor(state, env) {
    super(state, env);
    this.storage = state.storage;
  }

  fetch(request) {
    if (!request.url.includes("/tables/")) return super.fetch(request);
    return Response.json(this.storage.sql.exec(TABLES).toArray().length);
  }
}

export class Bare {
  constructor(state) {
    this.state = state;
  }

  async fetch(request) {
    const { storage, id } = this.state;
    if (id.name === "bare") {
      storage.sql.exec(LINES.table);
      const [webSocket, socket] = Object.values(new WebSocketPair());
      this.state.acceptWebSocket(socket);
      return new Response(null, { status: 101, webSocket });
    }
    // An object's own store leaves fencing to the runtime, and here one object has several hosts.
    const open = /replaced/.test(id.name)
      ? () =>
        sharing(shortRowStore(storage), sharedDatabase("cloudflare", storage, transactIn(storage)))
      : () => new ActorStorage(storage).store;
    await request.text();
    return new Response(
      await sharedSqlContract[id.name](open).then(() => "passed", (error) => error.stack),
    );
  }

  // The runtime holds the reply back until the write is on disk.
  webSocketMessage(socket, name) {
    const values = name === "insert" ? LINES.values : [];
    socket.send(JSON.stringify(this.state.storage.sql.exec(LINES[name], ...values).toArray()));
  }
}

const router = createRouter({ ...deployed, ...INSPECTING, actors });

export default {
  fetch(request, env) {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname === "/bare") return env.BARE.getByName("bare").fetch(request);
    if (pathname === "/contract") {
      return env.BARE.getByName(searchParams.get("test")).fetch(request);
    }
    if (pathname.startsWith("/tables/")) {
      return env.ACTORS.getByName(pathname.slice(8)).fetch(request);
    }
    return router.fetch(request, env);
  },
};
