import { connect } from "../../bridge/client/connect.ts";

/** For tests, a token is the caller's id. */
export function tokenIsId(request) {
  const id = request.headers.get("authorization")?.slice("Bearer ".length);
  return id ? { id, type: "client" } : null;
}

/** Options for a server that allows any caller anything, and the list that its errors go to. */
export function openToAll(options) {
  const errors = [];
  const onError = (error, info) => void errors.push({ error, ...info });
  return {
    errors,
    options: { onError, authenticate: tokenIsId, authorize: () => true, ...options },
  };
}

/** The ways to call the server at `url`. Closing ends the clients, and then calls `stop`. */
export function clientsOf(url, stop) {
  const clients = [];
  return {
    url,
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
      await stop?.();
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
