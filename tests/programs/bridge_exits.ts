// Uses a transport, then either leaves its client idle or closes everything. It must exit.
import process from "node:process";
import { BroadcastChannelTransport } from "../../bridge/transports/broadcast_channel.ts";
import { WebSocketTransport } from "../../bridge/transports/web_socket.ts";
import { ActorWorker, MessagePortTransport } from "../../bridge/worker/mod.ts";
import { ActorSystem } from "../../mod.ts";
import { startClient, startHost } from "../support/bridge.ts";
import { spawnWorker } from "../support/workers.ts";

async function useAndClose(hostTransport, clientTransport) {
  const [{ host }, { client, ref }] = [startHost(hostTransport), startClient(clientTransport)];
  ref.subscribe("t", () => {});
  const reply = await ref.ask("echo", 1);
  client.close();
  host.close();
  return reply;
}

const scripts = {
  async idleClient() {
    const { host } = startHost(new BroadcastChannelTransport("exit"));
    const reply = await startClient(new BroadcastChannelTransport("exit")).ref.ask("echo", 1);
    host.close();
    return reply;
  },
  closedChannel: () =>
    useAndClose(new BroadcastChannelTransport("exit"), new BroadcastChannelTransport("exit")),
  closedPort() {
    const { port1, port2 } = new MessageChannel();
    return useAndClose(new MessagePortTransport(port1), new MessagePortTransport(port2));
  },
  async closedSocket() {
    const { serveSockets } = await import("../support/socket_server.ts");
    const server = await serveSockets((socket) =>
      startHost(new WebSocketTransport(socket), {}, { expose: ["app/a"] })
    );
    const { client, ref } = startClient(new WebSocketTransport(server.url));
    const reply = await ref.ask("echo", 1);
    await server.close();
    // By now it is waiting to reconnect.
    await ref.ask("echo", 1, { timeoutMs: 50 });
    client.close();
    return reply;
  },
  async closedWorker() {
    await using system = new ActorSystem();
    return await system.registerChild(
      "app",
      "a",
      new ActorWorker(() => spawnWorker("subject_worker")),
    ).ask("echo", 1);
  },
};
console.log(JSON.stringify(await scripts[process.argv[2]]()));
