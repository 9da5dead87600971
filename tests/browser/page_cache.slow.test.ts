// For Chromium only: Firefox does not cache a page that has a Web Lock or an open WebSocket.
import assert from "node:assert/strict";
import { describe } from "node:test";
import { WebSocketTransport } from "../../bridge/transports/web_socket.ts";
import { until } from "../support/async.ts";
import { startHost } from "../support/bridge.ts";
import { throughPageCache, WITH_PAGE_CACHE } from "../support/browser.ts";
import { browserTests, servePages } from "../support/site.ts";
import { serveSockets } from "../support/socket_server.ts";
import { hostAmong } from "../support/tabs.ts";
import { ask, shows } from "./counter_page.ts";

describe("a page in the back/forward cache", () => {
  const test = browserTests(servePages, { launch: WITH_PAGE_CACHE });

  test("gives up the role of host, and rejoins when restored", async (_, { open }) => {
    const first = await open("tabs.html");
    await hostAmong([first]);
    const second = await open("tabs.html?takeoverMs=600000");
    const evaluate = await throughPageCache(first, () => ask(second, "add", 5));
    await until(async () => await evaluate("ref.peek('shown')") === 5);
    await second.close();
    assert.deepEqual([await evaluate("ref.ask('add')"), await evaluate("roles")], [[6, null], [
      false,
      true,
      false,
      true,
    ]]);
  });

  test("catches up over its WebSocket when restored", async (_, { open }) => {
    let count = 1;
    const server = await serveSockets((socket) =>
      startHost(new WebSocketTransport(socket), {}, { expose: ["app/a"] }).actor.publish(
        "count",
        count,
        true,
      )
    );
    try {
      const client = await open(`bridge.html?url=${server.url}`);
      await shows(client, 1);
      const evaluate = await throughPageCache(client, () => count = 2);
      await until(async () => await evaluate("ref.peek('count')") === 2);
      await client.close();
    } finally {
      await server.close();
    }
  });
});
