import { until } from "./async.ts";

/** A plain WebSocket. `next()` gives each message in turn, and `closed` its code and reason. */
export function openSocket(url) {
  const socket = new WebSocket(url.replace("http", "ws"));
  const heard = [];
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) =>
    heard.push(typeof data === "string" ? data : new Uint8Array(data));
  return {
    heard,
    send: (data) => socket.send(data),
    close: (...why) => socket.close(...why),
    opened: new Promise((resolve) => {
      socket.onopen = () => resolve(true);
      socket.onerror = () => resolve(false);
    }),
    closed: new Promise((resolve) =>
      socket.onclose = ({ code, reason }) => resolve([code, reason])
    ),
    next: () => until(() => heard.length).then(() => heard.shift()),
  };
}

/** `next()` gives each chunk of the response as text, and `undefined` at its end. */
export function textReader(response) {
  const reader = response.body.getReader();
  return {
    next: () => reader.read().then(({ value }) => value && new TextDecoder().decode(value)),
    cancel: () => reader.cancel(),
  };
}

export async function refusalOf(responding) {
  const response = await responding;
  return [response.status, (await response.json()).error.errcode];
}
