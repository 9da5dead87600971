import { randomId } from "../../core/base/random_id.ts";
import { startTimer } from "../../core/base/timer.ts";
import { attachmentsOf } from "../attachments.ts";
import { Outbox } from "../outbox.ts";
import {
  APPEND,
  DEFAULT_HEARTBEAT_MS,
  DEFAULT_MAX_MESSAGE_BYTES,
  type Frame,
  header,
  openEnvelope,
  readFrames,
  VERSION,
  WAIT,
} from "../protocol.ts";
import type { ActorTransport } from "../transport.ts";
import type { Backend } from "./backend.ts";
import type { Feed } from "./feed.ts";
import { Session } from "./session.ts";
import type { PacedPeer, SessionContext, Subscribed } from "./subscriptions.ts";

const SHAPES = {
  hello: "nn",
  bye: "",
  ping: "",
  pong: "",
  ask: "nss",
  abort: "n",
  sub: "ss",
  unsub: "ss",
};

/** A silent client is pinged from the first of these heartbeats on, and dropped at the second. */
const PING_AFTER = 3;
const DROP_AFTER = 15;
/** How many more heartbeats are borne while a long message is on its way. */
const WAIT_BEATS = 160;

/** The least that leaves room for an error. */
const MIN_MESSAGE_BYTES = 2_048;

/** All that a host needs to go on with its clients after it has lost its memory. */
export interface SessionsMemo {
  readonly host: string;
  readonly clients: [
    id: string,
    number: number,
    limit: number,
    subscribed: Subscribed[],
    appends?: boolean,
  ][];
}

export interface SessionsOptions {
  readonly maxMessageBytes: number;
  readonly heartbeatMs: number;
  readonly maxClients: number;
  /** Per client, as is the next. */
  readonly maxAsks: number;
  readonly maxSubscriptions: number;
  /** Clients leave their host at once for one with a higher rank. */
  readonly rank: number;
  /** To share with other hosts whose clients see the same values. */
  readonly feeds?: Map<string, Feed> | undefined;
  readonly peer?: PacedPeer | undefined;
  /** To go on from. Its clients notice nothing, though they are sent their values again. */
  readonly memo?: SessionsMemo | undefined;
}

const DEFAULTS: SessionsOptions = {
  maxMessageBytes: DEFAULT_MAX_MESSAGE_BYTES,
  heartbeatMs: DEFAULT_HEARTBEAT_MS,
  maxClients: 1_000,
  maxAsks: 10_000,
  maxSubscriptions: 10_000,
  rank: 0,
};

/** The host end of the bridge: the clients on one transport. */
export class Sessions {
  readonly #id: string;
  readonly #context: SessionContext;
  readonly #transport: ActorTransport;
  readonly #options: SessionsOptions;
  readonly #sessions = new Map<string, Session>();
  #stopHeartbeat: (() => void) | undefined;
  #closed = false;

  constructor(backend: Backend, transport: ActorTransport, options: Partial<SessionsOptions>) {
    const { rank, maxAsks, maxSubscriptions, memo, feeds = new Map() } = this.#options = {
      ...DEFAULTS,
      ...options,
    };
    this.#id = memo?.host ?? randomId();
    this.#context = {
      backend,
      feeds,
      maxAsks,
      maxSubscriptions,
      peer: options.peer,
      attachments: attachmentsOf(transport),
    };
    this.#transport = transport;
    const announce = () => this.#closed || this.#post("clients", "here", rank);
    transport.listen({
      message: (data) => this.#closed || this.#receive(data),
      up: announce,
      down: () => this.#dropAll(),
      closed: () => this.close(),
    });
    if (!memo) announce();
    for (const [client, number, limit, subscribed, appends = false] of memo?.clients ?? []) {
      const { subscriptions } = this.#begin(client, number, limit);
      subscriptions.appends = appends;
      for (const [actorid, extra, topics] of subscribed) {
        for (const topic of topics) subscriptions.add(actorid, topic, extra, undefined);
      }
    }
  }

  get memo(): SessionsMemo {
    return {
      host: this.#id,
      clients: [...this.#sessions].map((
        [client, { number, outbox, subscriptions }],
      ) => [client, number, outbox.limit, subscriptions.list(), subscriptions.appends]),
    };
  }

  /** The size of the first values of all subscriptions together. */
  get firstBytes(): number {
    let bytes = 0;
    for (const { subscriptions } of this.#sessions.values()) bytes += subscriptions.firstBytes;
    return bytes;
  }

  close(reason?: string): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#dropAll(reason);
    this.#transport.close();
  }

  #receive(data: unknown): void {
    this.#context.attachments?.receive(data);
    // Whichever client sends it, it holds up all that share the transport.
    if (data === WAIT) {
      for (const session of this.#sessions.values()) session.silence = -WAIT_BEATS;
    }
    const envelope = openEnvelope(data);
    if (!envelope || (envelope.to !== this.#id && envelope.to !== "hosts")) return;
    const { version, from, to, body } = envelope;
    // The header alone tells a client of another version which one is spoken here.
    if (version !== VERSION) {
      return this.#post(from, "refused", `This host speaks protocol ${VERSION}.`);
    }
    const refuse = (reason: string) => this.#post(from, "refused", reason);
    let session: Session | undefined;
    for (const frame of readFrames(body, SHAPES, this.#options.maxMessageBytes, refuse)) {
      if (!session || session.ended) session = this.#sessions.get(from);
      if (this.#closed) return;
      if (session) session.silence = 0;
      if (frame[0] === "hello") this.#welcome(from, frame);
      // Anything else must name its host, or two hosts would both run an ask.
      else if (to === "hosts") continue;
      else if (frame[0] === "bye") this.#drop(from);
      else if (session) session.receive(frame);
      else return this.#post(from, "bye", "the host has ended the session.");
    }
  }

  #welcome(client: string, frame: Frame): void {
    const [, number, limit] = frame as [string, number, number];
    const { maxClients, maxMessageBytes, rank } = this.#options;
    const fresh = this.#sessions.get(client)?.number !== number;
    const { attachments } = this.#context;
    if (fresh) {
      this.#drop(client);
      if (this.#sessions.size >= maxClients) {
        return this.#post(client, "refused", `It has ${maxClients} clients, which is the limit.`);
      }
      const session = this.#begin(client, number, Math.max(limit, MIN_MESSAGE_BYTES));
      session.subscriptions.appends = frame.includes(APPEND);
      session.attachmentLink = attachments?.open(frame, client, this.#id);
    }
    const features = this.#sessions.get(client)?.attachmentLink ? attachments!.features : [];
    this.#post(client, "welcome", rank, number, maxMessageBytes, fresh, ...features);
  }

  #begin(client: string, number: number, limit: number): Session {
    const outbox = new Outbox(header(this.#id, client), limit, (message) => this.#send(message));
    const session = new Session(this.#context, client, number, outbox);
    if (this.#sessions.set(client, session).size === 1) this.#beat();
    return session;
  }

  /** The host asks and clients answer, since a background tab's timers are throttled and its messages are not. */
  #beat(): void {
    this.#stopHeartbeat = startTimer(this.#options.heartbeatMs, () => {
      this.#beat();
      for (const [client, session] of this.#sessions) {
        if (++session.silence >= DROP_AFTER) {
          this.#dismiss(client, "the client was silent for too long.");
        } else if (session.silence % PING_AFTER === 0) session.outbox.post("ping");
      }
    }, true);
  }

  #drop(client: string): void {
    const session = this.#sessions.get(client);
    this.#sessions.delete(client);
    if (!this.#sessions.size) this.#stopHeartbeat?.();
    session?.end();
  }

  #dismiss(client: string, reason: string): void {
    this.#drop(client);
    this.#post(client, "bye", reason);
  }

  #dropAll(reason = "the host has left."): void {
    for (const client of this.#sessions.keys()) this.#dismiss(client, reason);
  }

  #post(to: string, ...frame: unknown[]): void {
    this.#send(header(this.#id, to) + JSON.stringify([frame]));
  }

  #send(message: string): void {
    try {
      this.#transport.send(message);
    } catch (error) {
      this.#context.backend.report(error, "");
    }
  }
}
