import { createActorServer } from "../../adapters/hosts/server.ts";
import { connect } from "../../bridge/durable/connect.ts";
import { spyStore } from "./durable.ts";
import { runtime } from "./programs.ts";

/** Listens on loopback in this runtime's own way, with the glue that the docs give. */
export async function listen(server, port = 0) {
  const where = { hostname: "127.0.0.1", port };
  if (runtime === "node") {
    return (await import("../../adapters/hosts/node.ts")).serve(server, where);
  }
  const { Deno, Bun } = globalThis;
  const http = Deno
    ? Deno.serve(
      { ...where, onListen() {} },
      (request) => server.fetch(request, Deno.upgradeWebSocket),
    )
    : Bun.serve({ ...where, fetch: server.fetch, websocket: server.websocket });
  return {
    url: `http://127.0.0.1:${http.port ?? http.addr.port}`,
    close: () => server.close().then(() => void (Deno ? http.shutdown() : http.stop(true))),
  };
}

/** For tests, a token is the caller's id. */
export function tokenIsId(request) {
  const id = request.headers.get("authorization")?.slice("Bearer ".length);
  return id ? { id, type: "client" } : null;
}

/** A running server that allows any caller anything, unless `options` say otherwise. */
export async function startServer(options) {
  const [errors, store] = [[], spyStore()];
  const onError = (error, info) => void errors.push({ error, ...info });
  const server = createActorServer({
    store,
    onError,
    authenticate: tokenIsId,
    authorize: () => true,
    ...options,
  });
  const served = await listen(server);
  const url = `${served.url}/any/path`;
  const clients = [];
  return {
    url,
    server,
    store,
    errors,
    connect: (token, more) =>
      clients[clients.push(connect(url, { token, onError() {}, initialDelayMs: 5, ...more })) - 1],
    /** Resolves to the status and the parsed body. A `body` makes it a POST. */
    async http(token, path, body, headers) {
      const response = await fetch(`${url}/${path}`, {
        method: body === undefined ? "GET" : "POST",
        headers: {
          "content-type": "application/json",
          ...token && { authorization: `Bearer ${token}` },
          ...headers,
        },
        body: body === undefined ? undefined : JSON.stringify(body),
      });
      return [response.status, await response.json()];
    },
    async close() {
      await Promise.all(clients.map((client) => client.close()));
      await served.close();
    },
  };
}

/** A socket that speaks the protocol by hand, as a client that does not play fair would. */
export async function rawClient(url, token, id = "raw") {
  const socket = new WebSocket(url.replace("http", "ws"));
  const client = {
    socket,
    frames: [],
    text: "",
    closed: new Promise((resolve) => socket.onclose = resolve),
  };
  let host;
  client.send = (...frames) => socket.send(`greenroom/1 ${id} ${host}\n${JSON.stringify(frames)}`);
  socket.onopen = () => socket.send(`greenroom-auth ${token}`);
  await new Promise((resolve) =>
    socket.onmessage = ({ data }) => {
      client.text += data;
      if (!data.includes("\n")) return;
      host = data.split(" ")[1];
      client.frames.push(...JSON.parse(data.split("\n")[1]));
      if (data.includes('["here"')) client.send(["hello", 0, 1e8]);
      if (data.includes('["welcome"')) resolve();
    }
  );
  return client;
}
