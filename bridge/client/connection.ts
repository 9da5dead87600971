import { randomId } from "../../core/base/random_id.ts";
import { type ActorError, failure, messageOf } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { type AttachmentLink, type Attachments, attachmentsOf } from "../attachments.ts";
import { Outbox } from "../outbox.ts";
import { APPEND, type Frame, header, openEnvelope, readFrames, VERSION } from "../protocol.ts";
import type { ActorTransport } from "../transport.ts";

const SHAPES = {
  here: "n",
  welcome: "nnn",
  bye: "",
  ping: "",
  pong: "",
  refused: "s",
  reply: "n",
  fail: "n",
  state: "ssn",
  value: "ssn",
  patch: "ssn",
  event: "ss",
  problem: "ss",
};

/** How long another host is given to answer, or the present one to show that it is still there. */
const GRACE_MS = 250;

/** Whether a client has a host. It is `connecting` until one answers, and whenever none does. */
export type BridgeStatus = "connecting" | "connected" | "closed";

export interface ConnectionOptions {
  readonly maxMessageBytes: number;
  readonly heartbeatMs: number;
}

export interface ConnectionListener {
  frames(frames: Frame[]): void;
  /** The host's side of the session is gone, and with it whatever was under way there. */
  lost(error: ActorError): void;
  /** Nothing that waits can be answered. */
  hopeless(error: ActorError): void;
  status(status: BridgeStatus): void;
  report(error: unknown): void;
}

/** What holds a client to its host's limits. Only `connect` has one. */
export interface Pacing {
  /** Whether a subscription, or the ask with this id, may go now. If not, `sendWaiting` follows. */
  admit(id?: number): boolean;
  aborted(id: number): void;
  receive(frames: Frame[]): void;
}

function disconnected(reason: unknown): ActorError {
  return failure("DISCONNECTED", `The link was closed: ${messageOf(reason)}`, reason)[1];
}

/** A client's session with one host: finding one, noticing that it has gone, finding the next. */
export class Connection {
  readonly id: string = randomId();
  status: BridgeStatus = "connecting";
  /** Set from a welcome until the session is lost. A host that is only silent may be busy. */
  outbox: Outbox | undefined;
  /** Set if the transport can carry attachments, and the next while the host takes them too. */
  readonly attachments: Attachments | undefined;
  attachmentLink: AttachmentLink | undefined;
  declare pacing?: Pacing;
  /** Set once closed. */
  error: ActorError | undefined;
  readonly #transport: ActorTransport;
  readonly #options: ConnectionOptions;
  readonly #listener: ConnectionListener;
  #host: string | undefined;
  #rank = 0;
  /** Numbers the sessions, so that a host can tell a repeated hello from a new one. */
  #session = 0;
  /** Heartbeats since the host was heard. Counting them, not time, is safe from throttling. */
  #silence = 0;
  #holdsProcess = false;
  #stopHeartbeat: (() => void) | undefined;
  #stopGrace: (() => void) | undefined;

  constructor(transport: ActorTransport, options: ConnectionOptions, listener: ConnectionListener) {
    this.#transport = transport;
    this.attachments = attachmentsOf(transport);
    this.#options = options;
    this.#listener = listener;
  }

  open(): void {
    this.#transport.listen({
      message: (data) => this.error || this.#receive(data),
      up: () => this.#hello(),
      down: (reason = "the transport went down.") => this.#lose(reason),
      closed: (reason = "the transport has ended.") => this.close(reason),
    });
    this.#transport.unref?.();
    this.#beat();
    this.#hello();
  }

  /** Whether the heartbeat keeps the process alive, as it should while someone listens. */
  holdProcess(hold: boolean): void {
    if (hold === this.#holdsProcess) return;
    this.#holdsProcess = hold;
    this.#beat();
  }

  close(reason: unknown): void {
    if (this.error) return;
    const error = this.error = disconnected(reason);
    this.#stopHeartbeat?.();
    this.#stopGrace?.();
    this.#leave();
    this.#transport.close();
    this.#listener.hopeless(error);
    this.#setStatus("closed");
  }

  #receive(data: unknown): void {
    this.attachments?.receive(data);
    const envelope = openEnvelope(data);
    if (!envelope || (envelope.to !== this.id && envelope.to !== "clients")) return;
    const { version, from, body } = envelope;
    const listener = this.#listener;
    if (version !== VERSION) {
      const message = `The host speaks protocol ${version}, and this client ${VERSION}.`;
      return this.#afterGrace(() =>
        this.#host || listener.hopeless(failure("PROTOCOL_MISMATCH", message)[1])
      );
    }
    const frames = readFrames(
      body,
      SHAPES,
      this.#options.maxMessageBytes,
      (why) => listener.report(new Error(why)),
    );
    // Most are replies, which that would only pass over.
    for (const frame of frames) if (frame[0] !== "reply") this.#control(from, frame);
    if (from !== this.#host) return;
    this.#silence = 0;
    listener.frames(frames);
    this.pacing?.receive(frames);
    const farewell = frames.find((frame) => frame[0] === "bye");
    if (!farewell) return;
    this.#lose(farewell[1]);
    this.#hello();
  }

  #control(from: string, frame: Frame): void {
    const [kind, rank, session, limit, fresh] = frame as [string, number, number, number, unknown];
    const known = from === this.#host;
    if (kind === "ping" && known) this.outbox?.post("pong");
    else if (kind === "refused") {
      this.#listener.report(new Error(`The host refused a message. ${rank}`));
    } else if (kind === "here") this.#meet(rank);
    else if (kind === "welcome" && session === this.#session) {
      if (!known && this.status === "connected" && rank <= this.#rank) {
        return this.#post(from, "bye");
      }
      if (!known || fresh) {
        // Not `#lose`: this host knows the session by its present number.
        if (this.#host) this.#listener.lost(disconnected("the host was replaced."));
        if (!known) this.#leave();
        this.#host = from;
        this.#rank = rank;
        this.outbox = new Outbox(header(this.id, from), limit, (message) => this.#send(message));
        this.attachmentLink = this.attachments?.open(frame, from, this.id);
      }
      this.#setStatus("connected");
    }
  }

  /** A host has started. It may be ours, reloaded without a goodbye, or one that outranks ours. */
  #meet(rank: number): void {
    if (this.status !== "connected" || rank > this.#rank) return this.#hello();
    this.#silence ||= 1;
    this.outbox?.post("ping");
    this.#afterGrace(() => this.#silence && this.#search());
  }

  #beat(): void {
    this.#stopHeartbeat?.();
    if (this.error) return;
    this.#stopHeartbeat = startTimer(this.#options.heartbeatMs, () => {
      this.#beat();
      if (this.status !== "connected" || ++this.#silence > 3) this.#search();
      else if (this.#silence > 1) this.outbox?.post("ping");
    }, !this.#holdsProcess);
  }

  #afterGrace(action: () => void): void {
    this.#stopGrace ??= startTimer(GRACE_MS, () => {
      this.#stopGrace = undefined;
      action();
    }, true);
  }

  #search(): void {
    this.#setStatus("connecting");
    this.#hello();
  }

  #hello(): void {
    if (this.error) return;
    const features = this.attachments?.features ?? [];
    this.#post("hosts", "hello", this.#session, this.#options.maxMessageBytes, APPEND, ...features);
  }

  #leave(): void {
    const { outbox } = this;
    this.attachmentLink?.close();
    this.#host = this.outbox = this.attachmentLink = undefined;
    outbox?.post("bye");
    outbox?.flush();
  }

  #lose(reason: unknown): void {
    if (!this.#host) return;
    this.#session++;
    this.#leave();
    this.#listener.lost(disconnected(reason));
    if (!this.error) this.#setStatus("connecting");
  }

  #post(to: string, ...frame: unknown[]): void {
    this.#send(header(this.id, to) + JSON.stringify([frame]));
  }

  #send(message: string): void {
    try {
      this.#transport.send(message);
    } catch (error) {
      this.#listener.report(error);
    }
  }

  #setStatus(status: BridgeStatus): void {
    this.#listener.status(this.status = status);
  }
}
