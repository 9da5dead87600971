import { Ask } from "../../core/actor/ask.ts";
import { type ActorObserver, type Hooks, setObserver } from "../../core/system/observer.ts";
import { instrumentsOf, type Telemetry } from "../../core/system/telemetry.ts";
import { expectAmounts } from "../../core/base/options.ts";
import type { Link } from "../../core/actor/ref.ts";
import { logError, reportTo } from "../../core/base/report.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import { type Watchable, watchable } from "../../core/topics/watchable.ts";
import type { ErrorHandler } from "../../core/base/types.ts";
import { DEFAULT_HEARTBEAT_MS, DEFAULT_MAX_MESSAGE_BYTES } from "../protocol.ts";
import type { ActorTransport } from "../transport.ts";
import { type BridgeStatus, Connection } from "./connection.ts";
import { RemoteAsks } from "./remote_asks.ts";
import { RemoteTopics } from "./remote_topics.ts";

/** Options of an `ActorBridgeClient`. */
export interface BridgeClientOptions {
  /** Hears of every error that no caller can receive. Default `console.error`. */
  onError?: ErrorHandler | undefined;
  /** The largest message that it takes. Default 32 MiB. */
  maxMessageBytes?: number;
  /** How often it checks on a silent host. Default 2,000. */
  heartbeatMs?: number;
  /** For traces and metrics: `telemetry()`, from the entry `/otel`. */
  telemetry?: Telemetry | undefined;
}

export interface ClientTelemetry {
  ofClient(Asks: typeof RemoteAsks): typeof RemoteAsks;
}

/** The client end of the bridge, behind every kind of remote ref. */
export class Remote {
  readonly status: Watchable<BridgeStatus>;
  readonly connection: Connection;
  readonly asks: RemoteAsks;
  readonly topics: RemoteTopics;
  declare hooks: Hooks | undefined;
  declare observer: ActorObserver | undefined;
  /** Told when a session ends, after its asks have been answered. */
  declare onLost?: ((error: ActorError) => void) | undefined;

  constructor(
    transport: ActorTransport,
    options: BridgeClientOptions,
    Topics = RemoteTopics,
    Asks = RemoteAsks,
  ) {
    const {
      onError = logError,
      maxMessageBytes = DEFAULT_MAX_MESSAGE_BYTES,
      heartbeatMs = DEFAULT_HEARTBEAT_MS,
    } = options;
    expectAmounts({ maxMessageBytes, heartbeatMs });
    const report = (error: unknown, actorid = "", source = "bridge") =>
      reportTo(onError, error, { actorid, source });
    const [status, setStatus] = watchable<BridgeStatus>(
      "connecting",
      (error) => report(error, "", "subscriber"),
    );
    this.status = status;
    this.connection = new Connection(transport, { maxMessageBytes, heartbeatMs }, {
      report,
      frames: (frames) => {
        // Replies resolve promises, so their callers go on after the publishes have been delivered.
        const news = frames.filter((frame) =>
          frame[0] === "reply" || frame[0] === "fail" ? this.asks.receive(frame) : frame.length > 3
        );
        if (news.length) this.topics.receive(news);
      },
      lost: (error) => {
        this.asks.lost(error);
        this.topics.lost();
        this.onLost?.(error);
      },
      hopeless: (error) => {
        this.asks.failAll(error);
        this.topics.endIfClosed();
        this.onLost?.(error);
      },
      status: (status) => {
        if (status === "connected") {
          this.topics.sendWaiting();
          this.asks.sendWaiting();
        }
        setStatus(status);
      },
    });
    Asks = instrumentsOf<ClientTelemetry>(options.telemetry)?.ofClient(Asks) ?? Asks;
    this.asks = new Asks(this.connection, report);
    this.topics = new Topics(this.connection, report, () => this.hooks);
    this.connection.open();
  }

  link(actorid: string, timeoutMs: number): Link {
    return {
      actorid,
      ask: (asktype, payload, options) => this.ask(actorid, asktype, payload, timeoutMs, options),
      find: () => this.topics.find(actorid),
      open: () => this.topics.open(actorid),
    };
  }

  ask(...args: Parameters<RemoteAsks["ask"]>): Promise<ActorResult> {
    const onReply = this.hooks?.ask(new Ask(args[0], args[1], args[2]));
    const reply = this.asks.ask(...args);
    if (onReply) reply.then(onReply);
    return reply;
  }

  /** What assigning to `devtools` does. */
  observeAs(kind: "remote" | "shared", observer: ActorObserver | undefined): void {
    const ask = ({ actorid, asktype, payload }: Ask) => this.ask(actorid, asktype, payload, 5_000);
    setObserver(this, { kind, status: this.status, ask }, observer);
  }
}
