import { startTimer } from "../../core/base/timer.ts";
import { Sessions } from "../host/sessions.ts";
import type { PacedPeer } from "../host/subscriptions.ts";
import { AUTHENTICATE, AUTHENTICATED, UNAUTHENTICATED } from "../protocol.ts";
import { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import { STOPPED_READING, type TransportListener } from "../transport.ts";
import { type SocketLike, WebSocketTransport } from "../transports/web_socket.ts";
import { callerBackend, type ServerContext, tokenBucket } from "./caller_backend.ts";

/** How long a new socket has to say who it is. */
const AUTHENTICATE_MS = 5_000;

/** The characters of a bearer token, and of anything else that is safe in a header. */
export const TOKEN = /^[\x21-\x7e]{0,8192}$/;

/**
 * The socket, with `spared` bytes left out of what it has buffered. First values all go out at
 * once, and a client that was dropped for them would only ask for them again.
 */
function discounting(
  socket: SocketLike & { terminate?(): void },
  spared: () => number,
): typeof socket {
  return {
    get readyState() {
      return socket.readyState;
    },
    get bufferedAmount() {
      return socket.bufferedAmount ? socket.bufferedAmount - spared() : 0;
    },
    send: (message) => socket.send(message),
    close: () => socket.close(),
    terminate: () => socket.terminate ? socket.terminate() : socket.close(),
    addEventListener: (...args: never) => socket.addEventListener(...args as never),
  };
}

function pacedPeer(socket: PiecewiseSocket): PacedPeer {
  return {
    get paced() {
      return !!socket.peer;
    },
    get next() {
      return socket.queue.next;
    },
    answered: (...note) => socket.peer && socket.queue.note(note),
  };
}

/** Serves one accepted socket: authentication first, then the bridge. Returns a function that hangs up. */
export function serveSocket(
  context: ServerContext,
  socket: SocketLike,
  upgrade: Pick<Request, "url" | "headers">,
  onEnd: () => void,
): () => void {
  const { host, guard, feeds } = context;
  const { maxMessageBytes, maxAsksInFlight, maxSubscriptions, maxBufferedBytes, maxPerSecond } =
    guard.limits;
  const piecewise = new PiecewiseSocket(socket, {
    features: { maxAsksInFlight, maxPerSecond, marks: true },
    maxMessageBytes,
  });
  const transport = new WebSocketTransport(
    discounting(piecewise, () => sessions?.firstBytes ?? 0),
    {
      maxBufferedBytes,
    },
  );
  // Far above what refusals of single asks are for: this is for a client that ignores those.
  const belowFloodRate = tokenBucket(4 * maxPerSecond + 100);
  let life: "new" | "checking" | "open" | "ended" = "new";

  let sessions: Sessions | undefined;
  let listener: TransportListener | undefined;
  let stopTimer = startTimer(AUTHENTICATE_MS, hangUp);

  function hangUp() {
    if (life === "ended") return;
    life = "ended";
    stopTimer();
    sessions?.close();
    transport.close();
    onEnd();
  }

  async function authenticate(message: unknown) {
    const token = typeof message === "string" && message.startsWith(AUTHENTICATE) &&
      message.slice(AUTHENTICATE.length);
    const usable = token !== false && TOKEN.test(token);
    const headers = new Headers(upgrade.headers);
    if (usable && token) headers.set("authorization", `Bearer ${token}`);
    life = "checking";
    stopTimer();
    const caller = usable && await guard.authenticate(new Request(upgrade.url, { headers }));
    if (life !== "checking") return;
    if (!caller) return (transport.send(UNAUTHENTICATED), hangUp());
    life = "open";
    transport.send(AUTHENTICATED + JSON.stringify([caller.type, caller.id]));
    stopTimer = startTimer((caller.expiresAt as number ?? Infinity) - Date.now(), hangUp);
    // It announces itself, so a hello that came while checking need not have been kept.
    sessions = new Sessions(
      callerBackend(context, caller),
      {
        listen: (given) => void (listener = given),
        send: (text) => transport.send(text),
        close() {},
      },
      {
        maxMessageBytes,
        maxSubscriptions,
        feeds,
        maxAsks: maxAsksInFlight,
        peer: pacedPeer(piecewise),
        maxClients: 1,
        heartbeatMs: Infinity,
      },
    );
  }

  transport.listen({
    message(data) {
      if (!belowFloodRate()) hangUp();
      else if (life === "new") authenticate(data);
      else listener?.message(data);
    },
    up() {},
    down: hangUp,
    closed(reason) {
      if (reason === STOPPED_READING) {
        const message =
          `A client was dropped with over ${maxBufferedBytes} bytes unread (limits.maxBufferedBytes).`;
        host.report(new Error(message), "", "server");
      }
      hangUp();
    },
  });
  return hangUp;
}
