import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { WebSocketTransport } from "../../../bridge/transports/web_socket.ts";
import { codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { serveSockets } from "../../support/socket_server.ts";

const QUICK = { initialDelayMs: 2, maxDelayMs: 20 };

function serveValue(value, port) {
  return serveSockets((socket) => {
    startHost(new WebSocketTransport(socket), {}, { expose: ["app/a"] }).actor.publish(
      "t",
      value,
      true,
    );
  }, port);
}

describe("WebSocketTransport", () => {
  it("waits for a server, and catches up after it has restarted", async () => {
    const probe = await serveValue();
    await probe.close();
    const { client, ref, statuses } = startClient(
      new WebSocketTransport(probe.url.replace("ws", "http"), QUICK),
    );
    const [seen, early] = [record(ref, "t"), ref.ask("echo", 1)];
    const first = await serveValue("first", probe.port);
    assert.deepEqual(await early, [1, null]);
    const cut = ref.ask("never");
    await ref.ask("echo");
    await first.close();
    assert.equal(await codeOf(cut), "DISCONNECTED");
    const second = await serveValue("second", probe.port);
    await until(() => seen.length === 2);
    client.close();
    await second.close();
    assert.deepEqual([seen, statuses], [["first", "second"], [
      "connecting",
      "connected",
      "connecting",
      "connected",
      "closed",
    ]]);
  });

  it("notices a dead link, and dials again", async () => {
    const server = await serveSockets(() => {});
    const { client } = startClient(
      new WebSocketTransport(server.url, { ...QUICK, heartbeatMs: 20 }),
    );
    await until(() => server.sockets.size > 1);
    client.close();
    await server.close();
  });

  it("answers the other side's pings, so that a quiet link stays up", async () => {
    const heard = [];
    const server = await serveSockets((socket) =>
      socket.on("message", (data) => heard.push(`${data}`)).send("greenroom-ping")
    );
    const { client } = startClient(new WebSocketTransport(server.url));
    await until(() => heard.includes("greenroom-pong"));
    client.close();
    await server.close();
  });

  it(
    "backs off with jitter, up to the limit",
    withClock(async (clock) => {
      const times = [];
      const { client } = startClient(
        new WebSocketTransport(() => (times.push(clock.now), Promise.reject("No token"))),
      );
      await clock.tickAsync(200_000);
      client.close();
      const waits = times.slice(1).map((time, index) => time - times[index]);
      for (const [index, wait] of waits.entries()) {
        const longest = Math.min(250 * 2 ** index, 10_000);
        assert.ok(wait >= longest / 2 - 1 && wait <= longest + 1, `wait ${index} was ${wait}`);
      }
      assert.ok(new Set(waits.slice(6)).size > 5);
      assert.equal(clock.countTimers(), 0);
    }),
  );

  it("drops a link whose other side has stopped reading", async () => {
    const socket = Object.assign(new EventTarget(), {
      readyState: 1,
      bufferedAmount: 0,
      send: (message) => socket.bufferedAmount += message.length,
      close: () => socket.readyState = 3,
    });
    const transport = new WebSocketTransport(socket, { maxBufferedBytes: 1_000 });
    const closed = Promise.withResolvers();
    transport.listen({ closed: closed.resolve });
    for (let count = 0; count < 100; count++) transport.send("x".repeat(100));
    assert.deepEqual([await closed.promise, socket.readyState, socket.bufferedAmount], [
      "the other side has stopped reading.",
      3,
      1_100,
    ]);
  });

  it("refuses a target that makes no sense", () => {
    assert.throws(
      () => new WebSocketTransport("ftp://127.0.0.1"),
      /scheme must be ws, wss, http or https/,
    );
    assert.throws(() => new WebSocketTransport({}), /a URL, a socket or a function/);
  });
});
