// The deployment under test, and under /bare the benchmark's counter, written directly for the engine.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { deployed } from "../../support/cluster_actors.ts";

/**
 * By name: how often each object has been made, how often its alarm has rung, and how long the last
 * one took. Locally, all objects share this isolate.
 */
const counts = { births: new Map(), alarms: new Map(), held: new Map() };
const note = (map, name) => map.set(name, (map.get(name) ?? 0) + 1);

export class Actors
  extends createDurableObject({ actors: deployed.actors, onError() {}, idleMs: 200 }) {
  constructor(state, env) {
    super(state, env);
    note(counts.births, this.name = state.id.name);
  }

  async alarm() {
    const began = Date.now();
    note(counts.alarms, this.name);
    await super.alarm();
    counts.held.set(this.name, Date.now() - began);
  }
}

export class Bare {
  constructor(state) {
    this.state = state;
    this.count = state.storage.kv.get("count") ?? 0;
  }

  fetch() {
    const [webSocket, socket] = Object.values(new WebSocketPair());
    this.state.acceptWebSocket(socket);
    return new Response(null, { status: 101, webSocket });
  }

  // The runtime holds the reply back until the write is on disk.
  webSocketMessage(socket) {
    this.state.storage.kv.put("count", ++this.count);
    socket.send(`${this.count}`);
  }
}

/** The least that a Worker must do to look at each message before the object gets it. */
function passOn({ webSocket: inner }) {
  const [webSocket, outer] = Object.values(new WebSocketPair());
  for (const [from, to] of [[inner, outer], [outer, inner]]) {
    from.accept();
    from.addEventListener("message", ({ data }) => to.send(data));
  }
  return new Response(null, { status: 101, webSocket });
}

/** Bindings that open only so many sockets. Cloudflare has such a limit on a request, and workerd none. */
function rationed({ ACTORS }, left) {
  const fetch = (id, ...args) =>
    left-- > 0
      ? ACTORS.get(id).fetch(...args)
      : Promise.reject(new Error("Too many subrequests by single Worker invocation."));
  return {
    ACTORS: {
      idFromName: (name) => ACTORS.idFromName(name),
      get: (id) => ({ fetch: (...args) => fetch(id, ...args) }),
    },
  };
}

const router = createRouter(deployed);

export default {
  async fetch(request, env) {
    const { pathname } = new URL(request.url);
    if (pathname === "/bare") return env.BARE.getByName("counter").fetch(request);
    if (pathname === "/passed-on") {
      return passOn(await env.BARE.getByName("passed on").fetch(request));
    }
    if (pathname === "/rationed") return router.fetch(request, rationed(env, 3));
    const [, counted, name] = pathname.match(/^\/(births|alarms|held)\/(.*)/) ?? [];
    if (counted) return Response.json(counts[counted].get(name) ?? 0);
    if (!pathname.startsWith("/own/")) return router.fetch(request, env);
    const actors = router.open(env);
    return Response.json(
      await actors.ref("counter", pathname.slice(5), { input: 4 }).ask("add").finally(actors.close),
    );
  },
};
