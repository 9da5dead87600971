import { once } from "node:events";
import { WebSocketServer } from "ws";

/** A WebSocket server on loopback that hands each connection to `onSocket`. */
export async function serveSockets(onSocket, port = 0) {
  const server = new WebSocketServer({ host: "127.0.0.1", port });
  const sockets = new Set();
  server.on("connection", (socket) => (sockets.add(socket), onSocket(socket)));
  await once(server, "listening");
  return {
    sockets,
    port: server.address().port,
    url: `ws://127.0.0.1:${server.address().port}`,
    close() {
      for (const socket of sockets) socket.terminate();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
