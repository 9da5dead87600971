import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { reactive } from "vue";
import { ActorBridgeClient, ActorBridgeHost, RemoteActorRef } from "../../../bridge/mod.ts";
import { BroadcastChannelTransport } from "../../../bridge/transports/broadcast_channel.ts";
import { WebSocketTransport } from "../../../bridge/transports/web_socket.ts";
import { MessagePortTransport } from "../../../bridge/worker/mod.ts";
import { ActorSystem } from "../../../mod.ts";
import { refContract } from "../../contracts/ref.ts";
import { Subject } from "../../contracts/subject.ts";
import { actorWith, codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { never } from "../../support/bridge.ts";
import { Hub } from "../../support/hub.ts";
import { runProgram } from "../../support/programs.ts";
import { serveSockets } from "../../support/socket_server.ts";

/** Each calls `host` with the host's transport, and resolves to the client's and a clean-up. */
const LINKS = {
  "a user's transport"(host) {
    const hub = new Hub();
    host(hub.transport());
    return [hub.transport()];
  },
  BroadcastChannel(host) {
    const name = crypto.randomUUID();
    host(new BroadcastChannelTransport(name));
    return [new BroadcastChannelTransport(name)];
  },
  MessagePort(host) {
    const { port1, port2 } = new MessageChannel();
    host(new MessagePortTransport(port1));
    return [new MessagePortTransport(port2)];
  },
  async WebSocket(host) {
    const server = await serveSockets((socket) => host(new WebSocketTransport(socket)));
    return [new WebSocketTransport(server.url), server.close];
  },
};

async function connect(link, actor) {
  const system = new ActorSystem();
  system.registerChild("app", "a", actor);
  const hosts = [];
  const [transport, cleanUp] = await link((end) =>
    hosts.push(new ActorBridgeHost(system, end, { expose: ["app/a"] }))
  );
  const client = new ActorBridgeClient(transport);
  async function close() {
    for (const end of [client, ...hosts]) end.close();
    await cleanUp?.();
  }
  return { ref: client.remoteRef("app/a", 20_000), hosts, close };
}

for (const [name, link] of Object.entries(LINKS)) {
  refContract(`remote, over ${name}`, () => connect(link, new Subject()));

  describe(`over ${name}`, () => {
    const test = (title, handlers, body) =>
      it(title, async () => {
        const { ref, hosts, close } = await connect(link, actorWith(handlers));
        await body(ref, hosts).finally(close);
      });
    const reflect = (self, value) => (self.publish("t", value, true), [value, null]);

    test("rich values arrive as such, also from inside a Vue proxy", { reflect }, async (ref) => {
      const value = {
        at: new Date(5),
        map: new Map([[1, new Set([2n])]]),
        bytes: Uint8Array.of(1, 255),
        none: undefined,
      };
      const seen = record(ref, "t");
      assert.ok(ref instanceof RemoteActorRef);
      assert.deepEqual([await ref.ask("reflect", reactive(value)), seen], [[value, null], [value]]);
    });

    test("a payload is captured when ask is called", { reflect }, async (ref) => {
      const items = [1];
      const reply = ref.ask("reflect", items);
      items.push(2);
      assert.deepEqual(await reply, [[1], null]);
    });

    test("an error keeps its name, message, cause and fields", {
      fail() {
        throw Object.assign(new Error("Declined", { cause: new TypeError("No card") }), {
          name: "BankError",
          code: 51,
        });
      },
    }, async (ref) => {
      const [, { errmsg, errdata }] = await ref.ask("fail");
      assert.ok(errdata instanceof Error && errdata.cause instanceof TypeError);
      assert.deepEqual([errmsg, errdata.name, errdata.cause.message, errdata.code], [
        "Declined",
        "BankError",
        "No card",
        51,
      ]);
    });

    test("abort reaches the handler's signal", {
      wait(self, _, { signal }) {
        self.publish("t", "waiting", true);
        signal.onabort = () => self.publish("t", "aborted", true);
        return never();
      },
    }, async (ref) => {
      const controller = new AbortController();
      ref.ask("wait", undefined, { signal: controller.signal });
      await ref.waitFor("t");
      controller.abort();
      assert.deepEqual(
        await ref.waitFor("t", (state) => state === "aborted", { timeoutMs: 20_000 }),
        ["aborted", null],
      );
    });

    test("a host that closes settles every waiting ask", { never, reflect }, async (ref, hosts) => {
      const replies = [ref.ask("never"), ref.ask("never")];
      await ref.ask("reflect");
      (await until(() => hosts[0])).close();
      assert.deepEqual(await Promise.all(replies.map(codeOf)), ["DISCONNECTED", "DISCONNECTED"]);
    });
  });
}

describe("a process", () => {
  for (
    const script of ["idleClient", "closedChannel", "closedPort", "closedSocket", "closedWorker"]
  ) {
    it(`exits by itself: ${script}`, async () =>
      assert.deepEqual(await runProgram("bridge_exits", script), [1, null]));
  }

  it("cannot give one transport to two owners", () => {
    const transport = new BroadcastChannelTransport("once");
    using _client = new ActorBridgeClient(transport);
    assert.throws(() => new ActorBridgeClient(transport), /one that nothing else uses/);
  });
});
