import { Ask } from "../../core/actor/ask.ts";
import { spanIn } from "../../core/actor/tracer.ts";
import { HOST_OPERATIONS, OPERATIONS } from "../../core/durable/command.ts";
import { failure } from "../../core/base/result.ts";
import { needsNoType } from "../../core/durable/host/retired.ts";
import { commandOf, commandRunner, unknownOperation } from "../host/durable_backend.ts";
import type { Attempt, Backend, Refusal } from "../host/backend.ts";
import type { Feed } from "../host/feed.ts";
import { Sessions, type SessionsMemo } from "../host/sessions.ts";
import { PING, PONG } from "../protocol.ts";
import { opensTunnel, type Tunnel } from "../raw/tunnel.ts";
import { serveTunnel } from "../raw/tunnel_host.ts";
import type { TransportListener } from "../transport.ts";
import { isConnectionId } from "../connection_frames.ts";
import { connectionOf, trustedBackend } from "../host/trusted_backend.ts";
import { type Probe, TracedAsks } from "./deadlock_probe.ts";
import { type Forwarded, MAX_LINK_BYTES, QUEUED_ASK } from "./link_protocol.ts";
import type { SingleActorHost } from "./single_actor_host.ts";
import { carriesLive } from "../../core/topics/live_topic.ts";

/** Frames that may change a memo. A payload that looks like one only costs a needless write. */
const CHANGES_MEMO = /\["(sub|unsub|hello|bye)"/;

/** The memo of a link that is a tunnel. What it carried does not outlast the host's memory. */
const TUNNEL_MEMO = "tunnel";

/** A socket from a relay. Events come through the `RelaySession`, as not every engine has listeners. */
export interface RelaySocket {
  send(message: string): void;
  close(): void;
  /** Set if the socket outlasts the host's memory. */
  readonly memo?: {
    readonly maxCharacters: number;
    /** What was last kept. */
    readonly text: string | undefined;
    keep(text: string): void;
  };
}

export interface RelaySession {
  message(data: unknown): void;
  /** The socket has ended. */
  end(): void;
}

/** A host's actor, for relays, which have applied the access rules. */
function relayBackend(host: SingleActorHost): Backend {
  const backend = trustedBackend(host);
  const known = new Set<string>([...OPERATIONS, ...HOST_OPERATIONS]);
  const traced = new TracedAsks();
  const execute = commandRunner(host);
  /** By sub, resumed ones included: the first names the actor. */
  const enter = (actorid: string) => host.home.id ??= actorid;
  return {
    ...backend,
    refuse(attempt) {
      // No answer: the relay sends it again, to the host that comes next.
      if (host.closed) return new Promise(() => {});
      const vouched = (attempt.extra as { live?: unknown } | null | undefined)?.live;
      if (attempt.kind === "sub" && carriesLive(attempt.name) && !vouched) {
        return failure("UNSUPPORTED_ASK", "The router does not know live asks.")[1];
      }
      const actorid = isConnectionId(attempt.actorid)
        ? connectionOf(attempt.extra).actorid
        : attempt.actorid;
      const { operation } = Object(attempt.payload) as Partial<Forwarded>;
      if (attempt.kind === "ask" && needsNoType(actorid, operation) && enter(actorid) === actorid) {
        return;
      }
      return enter(actorid) === actorid ? backend.refuse({ ...attempt, actorid }) : failure(
        "ACTOR_NOT_FOUND",
        `"${actorid}" was sent to the place of "${host.home.id}".`,
      )[1];
    },
    ask(request) {
      const forwarded = request.payload as Forwarded;
      const { payload, caller, input, connection, trace, id: original } = forwarded;
      const operation = forwarded.operation === QUEUED_ASK ? "ask" : forwarded.operation;
      if (!known.has(operation)) return unknownOperation();
      if (operation === "probe") return traced.answer(payload as Probe);
      const own = request.extra ? commandOf(request, request.client)?.id : undefined;
      const id = original ? { ...original, ageMs: original.ageMs + (own?.ageMs ?? 0) } : own;
      const ask = new Ask(request.actorid, request.asktype, payload, caller);
      const span = spanIn(request.payload);
      const running = execute(ask, { operation, input, connection, span, ...id && { id } }, !!own);
      if (trace) traced.add(trace, ask, running.reply);
      return running;
    },
    addConnection(id, extra, listener) {
      if (isConnectionId(id)) enter(connectionOf(extra).actorid);
      return backend.addConnection!(id, extra, listener);
    },
    subscribe: (actorid, ...rest) =>
      backend.subscribe(isConnectionId(actorid) ? actorid : enter(actorid), ...rest),
  };
}

/** The sockets from relays to one host. They set no timer, which would keep it in memory. */
export class RelaySessions {
  readonly #host: SingleActorHost;
  readonly #backend: Backend;
  readonly #feeds = new Map<string, Feed>();
  readonly #open = new Set<RelaySession>();

  constructor(host: SingleActorHost) {
    this.#host = host;
    this.#backend = relayBackend(host);
    host.onFenced = () => this.endAll();
  }

  /** Serves a new socket, or goes on with one that has a memo. */
  serve(socket: RelaySocket): RelaySession {
    const { memo } = socket;
    if (memo?.text === TUNNEL_MEMO) return (socket.close(), { message() {}, end() {} });
    let listener: TransportListener;
    let tunnel: Tunnel | undefined;
    const overflow = ({ kind, actorid, name, extra }: Attempt): Refusal => {
      if (!memo || kind !== "sub") return;
      const before = sessions.memo;
      const known = before.clients.some(([, , , subscribed]) =>
        subscribed.some(([id]) => id === actorid)
      );
      if (JSON.stringify([before, name, known || [actorid, extra]]).length <= memo.maxCharacters) {
        return;
      }
      return failure(
        "TOO_LARGE",
        `One connection's topic names, caller and input come to over ${memo.maxCharacters} characters for this actor.`,
      )[1];
    };
    const sessions: Sessions = new Sessions(
      { ...this.#backend, refuse: (attempt) => this.#backend.refuse(attempt) ?? overflow(attempt) },
      {
        listen: (given) => void (listener = given),
        send: (message) => socket.send(message),
        close: () => (this.#open.delete(link), socket.close()),
      },
      {
        feeds: this.#feeds,
        maxMessageBytes: MAX_LINK_BYTES,
        maxSubscriptions: 100_000,
        maxClients: 1,
        heartbeatMs: Infinity,
        memo: memo?.text ? JSON.parse(memo.text) as SessionsMemo : undefined,
      },
    );
    const remember = () => memo?.keep(JSON.stringify(sessions.memo));
    const openTunnel = () => {
      memo?.keep(TUNNEL_MEMO);
      return serveTunnel(
        this.#host,
        (message) => socket.send(message as string),
        ({ actorid, name }) =>
          this.#backend.refuse({ kind: "request", actorid, name, extra: undefined }) as Refusal,
      );
    };
    const link: RelaySession = {
      message(data) {
        if (data === PING) return socket.send(PONG);
        if (!tunnel && opensTunnel(data)) tunnel = openTunnel();
        if (tunnel) return tunnel.receive(data);
        listener.message(data);
        if (memo && CHANGES_MEMO.test(data as string)) remember();
      },
      end: () => (tunnel?.stop(), sessions.close()),
    };
    if (!memo?.text) remember();
    this.#open.add(link);
    return link;
  }

  /** Relays then send what has no answer again, wherever the engine leads them. */
  endAll(): void {
    for (const link of this.#open) link.end();
  }
}
