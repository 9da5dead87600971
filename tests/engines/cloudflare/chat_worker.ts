// The benchmark's chat on Greenroom, and under /bare/ written directly for the engine.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { bareChat, Chat, CHAT_TABLES } from "../../support/chat.ts";
import { tokenIsId } from "../../support/clients.ts";

const actors = { chat: Chat };
const router = createRouter({
  actors,
  authenticate: tokenIsId,
  authorize: () => true,
  limits: { maxPerSecond: Infinity },
});

export class Actors extends createDurableObject({ actors }) {}

export class Bare {
  constructor(state) {
    const { sql } = state.storage;
    sql.exec(CHAT_TABLES);
    this.state = state;
    this.asks = bareChat((...query) => sql.exec(...query).toArray(), (rows) => {
      for (const socket of state.getWebSockets("observer")) socket.send(JSON.stringify(rows));
    });
  }

  fetch(request) {
    const [webSocket, socket] = Object.values(new WebSocketPair());
    this.state.acceptWebSocket(socket, [new URL(request.url).searchParams.get("as")]);
    return new Response(null, { status: 101, webSocket });
  }

  // The runtime holds what is sent back until the write is on disk.
  async webSocketMessage(socket, text) {
    const [name, payload] = JSON.parse(text);
    socket.send(JSON.stringify(await this.asks[name](payload) ?? null));
  }
}

export default {
  fetch(request, env) {
    const [, name] = new URL(request.url).pathname.split("/bare/");
    return name ? env.BARE.getByName(name).fetch(request) : router.fetch(request, env);
  },
};
