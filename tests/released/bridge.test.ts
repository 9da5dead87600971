import assert from "node:assert/strict";
import { once } from "node:events";
import { it } from "node:test";
import { WebSocketServer } from "ws";
import { shopClass } from "./support/shop.js";
import { measuredSocket, talkTests } from "./support/talk.ts";
import { describeBothWays } from "./support/versions.ts";

describeBothWays(
  (one, other) => `a bridge client of ${one} and a host of ${other}`,
  (near, far) => {
    async function withShop(body) {
      const system = new far.ActorSystem({ onError() {} });
      const local = system.registerChild("app", "shop", new (shopClass(far))());
      const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 });
      sockets.on("connection", (socket) => {
        new far.ActorBridgeHost(system, new far.WebSocketTransport(socket), {
          expose: ["app/shop"],
        });
      });
      await once(sockets, "listening");
      const sizes = [];
      const open = () => new (measuredSocket(sizes))(`ws://127.0.0.1:${sockets.address().port}`);
      const client = new near.ActorBridgeClient(
        new near.WebSocketTransport(open, { initialDelayMs: 5 }),
      );
      const cut = () => sockets.clients.forEach((socket) => socket.terminate());
      try {
        await body(client.remoteRef("app/shop", 20_000), sizes, { client, local, cut });
      } finally {
        client.close();
        cut();
        sockets.close();
      }
    }

    talkTests(withShop);

    it("an actor that is not exposed is refused", () =>
      withShop(async (_shop, _sizes, { client }) => {
        assert.equal((await client.remoteRef("app/other").ask("add", 1))[1].errcode, "FORBIDDEN");
      }));

    it("a cut ends the ask that is under way, and the subscriptions come back", () =>
      withShop(async (shop, _sizes, { local, cut }) => {
        const hanging = shop.ask("hang");
        shop.subscribe("value", () => {});
        assert.deepEqual(await shop.waitFor("value", (value) => value !== null), ["begun", null]);
        cut();
        assert.equal((await hanging)[1].errcode, "DISCONNECTED");
        await local.ask("put", "missed");
        assert.deepEqual(await shop.waitFor("value", (value) => value !== "begun"), [
          "missed",
          null,
        ]);
      }));
  },
);
