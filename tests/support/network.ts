import { createActorServer } from "../../adapters/hosts/server.ts";
import { connect } from "../../bridge/client/connect.ts";
import { openToAll } from "./clients.ts";
import { withClock } from "./clock.ts";
import { spyStore } from "./durable.ts";

/** One end of a simulated WebSocket. A message arrives when its last byte has. */
class SimulatedSocket extends EventTarget {
  readyState = 1;
  #freeAt = 0;

  constructor(network, log) {
    super();
    Object.assign(this, { network, log });
  }

  send(text) {
    // As UTF-8, in which half a surrogate pair does not survive.
    const bytes = new TextEncoder().encode(text);
    if (this.network.drops?.(text)) return;
    this.log.push(text);
    const data = new TextDecoder().decode(bytes);
    this.#carry(
      bytes.length,
      () => this.other.readyState === 1 && this.other.tell("message", { data }),
    );
  }

  close(code, reason) {
    if (this.readyState > 1) return;
    this.readyState = 3;
    this.#carry(
      0,
      () => (this.other.readyState = 3, this.other.tell("close", { code, reason })),
    );
  }

  tell(type, fields) {
    this.dispatchEvent(Object.assign(new Event(type), fields));
  }

  #carry(bytes, arrive) {
    const { bytesPerSecond, latencyMs, stalledUntil } = this.network;
    this.#freeAt = Math.max(this.#freeAt, Date.now(), stalledUntil) +
      1_000 * bytes / bytesPerSecond;
    setTimeout(arrive, Math.ceil(this.#freeAt - Date.now()) + latencyMs);
  }
}

/** A server and its clients, on a network whose speed and faults a test sets. */
export class Network {
  bytesPerSecond = Infinity;
  latencyMs = 10;
  stalledUntil = 0;
  /** The messages sent to the server and to clients, and the times of the attempts to connect. */
  up = [];
  down = [];
  dials = [];
  store = spyStore();
  #sockets = [];
  #clients = [];

  constructor(options) {
    this.options = options;
    this.start();
  }

  start(more) {
    const { errors, options } = openToAll({
      store: this.store,
      ...this.options,
      ...more,
    });
    Object.assign(this, { errors, server: createActorServer(options) });
  }

  async stop() {
    const { server } = this;
    this.server = undefined;
    await server?.close();
  }

  /** The client's end and the server's. */
  pair() {
    const [near, far] = [this.up, this.down].map((log) => new SimulatedSocket(this, log));
    [near.other, far.other, near.readyState] = [far, near, 0];
    this.dials.push(Date.now());
    this.#sockets.push(near, far);
    setTimeout(() => near.readyState || (near.readyState = 1, near.tell("open")));
    return [near, far];
  }

  dial() {
    const [near, socket] = this.pair();
    const request = new Request("http://localhost/", {
      headers: { upgrade: "websocket" },
    });
    if (this.server) {
      this.server.fetch(request, () => ({ socket, response: new Response() }));
    } else (near.readyState = 3, socket.close());
    return near;
  }

  /** Ends every connection, with what is on its way. */
  cut() {
    for (const socket of this.#sockets.splice(0)) {
      socket.readyState = 3;
      socket.tell("close");
    }
  }

  /** A client, whose `errors` are what its `onError` has heard. */
  connect(options) {
    const [errors, dial] = [[], () => this.dial()];
    const client = connect("ws://localhost/", {
      token: "ann",
      onError: (error) => void errors.push(error),
      WebSocket: function () {
        return dial();
      },
      ...options,
    });
    this.#clients.push(client);
    return Object.assign(client, { errors });
  }

  async close() {
    await Promise.all(this.#clients.map((client) => client.close()));
    this.cut();
    this.stop();
  }
}

/**
 * Wraps a test, which gets a `Network` and the fake clock. The network's `run(promise)` moves the
 * clock on until the promise has settled.
 */
export function onNetwork(options, test) {
  return withClock(async (clock) => {
    const network = new Network(options);
    network.run = async (promise, limitMs = 600_000) => {
      let settled = false;
      promise.then(() => settled = true, () => settled = true);
      const deadline = clock.now + limitMs;
      while (!settled && clock.now < deadline) await clock.nextAsync();
      if (!settled) throw new Error(`Still waiting after ${limitMs} ms.`);
      return await promise;
    };
    try {
      await test(network, clock);
    } finally {
      await network.close();
    }
  });
}

/** The frames of these kinds in a log of messages. */
export function framesIn(log, ...kinds) {
  return log.filter((text) => text.startsWith("greenroom/"))
    .flatMap((text) => JSON.parse(text.split("\n")[1])).filter(([kind]) => kinds.includes(kind));
}
