import type { Ask } from "../../core/actor/ask.ts";
import { backoffDelays } from "../../core/base/backoff.ts";
import { aborted, onAbort } from "../../core/base/cancellation.ts";
import { Lifetime } from "../../core/base/lifetime.ts";
import { type ActorResult, failure } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { loadResult, type StoredResult } from "../../core/durable/commit/stored_result.ts";
import { INTERNAL_ERROR, type RawCall, type SocketEnd } from "../../core/durable/raw/call.ts";
import { encode } from "../../core/values/encode.ts";
import { PING } from "../protocol.ts";
import { OPEN } from "../transport.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import { Tunnel } from "./tunnel.ts";
import type { Opening } from "./tunnel_host.ts";

const HEARTBEAT_MS = 10_000;
const MAX_SILENT_BEATS = 3;

/** With this much of a client's messages that the link has not taken, the tunnel ends. */
const MAX_BUFFERED_BYTES = 64 * 2 ** 20;

const delayBefore = /* @__PURE__ */ backoffDelays({
  backoff: "exponential",
  initialDelayMs: 50,
  maxDelayMs: 2_000,
});

const LOST = "The link to the actor was lost.";

/** How a router reaches one actor. */
export interface Way {
  dial(): Promise<SocketLike>;
  report(error: unknown): void;
  /** How long the actor's host may take to take the call. After that the handler has any time. */
  readonly timeoutMs: number;
}

/** The router's end of a raw call. It is tried again only while it is sure not to have run. */
export class TunnelledCall extends Lifetime {
  readonly result: Promise<ActorResult>;
  readonly #ask: Ask;
  readonly #call: RawCall;
  readonly #way: Way;
  readonly #stopWaiting: () => void;
  #resolve!: (result: ActorResult) => void;
  #tries = 0;

  constructor(ask: Ask, call: RawCall, way: Way) {
    super();
    this.#ask = ask;
    this.#call = call;
    this.#way = way;
    this.result = new Promise((resolve) => this.#resolve = resolve);
    const late = failure("REMOTE_TIMEOUT", `The actor was not reached in ${way.timeoutMs} ms.`);
    this.onStop(this.#stopWaiting = startTimer(way.timeoutMs, () => this.#end(late)));
    this.onStop(onAbort(call.signal, () => this.#end(aborted())));
    this.onStop(() => {
      this.#resolve(failure("DISCONNECTED", `${LOST} The request may have taken effect.`));
      call.client?.close(INTERNAL_ERROR, LOST);
    });
    this.#dial();
  }

  #end(result: ActorResult): void {
    this.#resolve(result);
    this.stop();
  }

  #dial(): void {
    this.#way.dial().then((link) => this.#use(link as WebSocket), (error) => {
      this.#way.report(error);
      if (!error?.overloaded) return this.#dialLater();
      this.#end(failure("MAILBOX_FULL", `"${this.#ask.actorid}" is overloaded. Try again later.`));
    });
  }

  #dialLater(): void {
    if (!this.stopped) this.onStop(startTimer(delayBefore(++this.#tries), () => this.#dial()));
  }

  #use(link: WebSocket): void {
    const tunnel: Tunnel = new Tunnel((message) =>
      link.bufferedAmount > MAX_BUFFERED_BYTES ? tunnel.stop() : link.send(message as string)
    );
    let phase: "greeting" | "opened" | "declined" = "greeting";
    let silence = 0;
    let stopBeating: () => void;
    function beat() {
      stopBeating = startTimer(HEARTBEAT_MS, () => {
        if (++silence > MAX_SILENT_BEATS) return tunnel.stop();
        beat();
        if (link.readyState === OPEN) link.send(PING);
      });
    }
    beat();
    link.binaryType = "arraybuffer";
    link.addEventListener("close", () => tunnel.stop());
    link.addEventListener("error", () => tunnel.stop());
    link.addEventListener("message", ({ data }) => {
      silence = 0;
      if (phase !== "greeting") return tunnel.receive(data);
      // A host announces itself on every link. Until then, the engine may yet turn the link away.
      phase = "opened";
      tunnel.frame("open", this.#opening());
    });
    tunnel.onData = (data) => this.#call.client?.message(data);
    tunnel.onFrame = (kind, fields) => {
      if (kind !== "elsewhere") return this.#take(tunnel, kind, fields);
      phase = "declined";
      tunnel.stop();
    };
    const forget = this.onStop(() => tunnel.stopped || tunnel.stop());
    tunnel.onStop(() => {
      stopBeating();
      forget();
      if (link.readyState <= OPEN) link.close(1000);
      if (phase === "opened") this.stop();
      else this.#dialLater();
    });
    if (link.readyState > OPEN) tunnel.stop();
  }

  #opening(): Opening {
    const { actorid, asktype: name, caller } = this.#ask;
    const { head, body, client } = this.#call;
    const socket = client && { maxHeldBytes: client.maxHeldBytes };
    return { actorid, name, caller: encode(caller, "caller"), head, hasBody: !!body, socket };
  }

  #take(tunnel: Tunnel, kind: string, fields: unknown[]): void {
    const { body, client } = this.#call;
    if (kind === "taken") {
      this.#stopWaiting();
      if (body) tunnel.sendBody(body).catch(() => this.#end(aborted()));
    } else if (kind === "response") {
      const [status, headers, hasBody] = fields;
      const body = hasBody ? tunnel.receiveBody(() => this.stop()) : null;
      this.#resolve([{ status, headers, body }, null]);
      if (!body) this.stop();
    } else if (kind === "accepted") this.#resolve([this.#actorEnd(tunnel), null]);
    else if (kind === "close") {
      // The actor may close a socket in its first step, which is before it is accepted.
      client?.close(fields[0] as number, fields[1] as string);
      this.#end([this.#actorEnd(tunnel), null]);
    } else if (kind === "failed") this.#end(loadResult(fields[0] as StoredResult));
    else if (kind === "cut") this.stop();
  }

  /** After a `close`, the host answers with its own, and so is known to have had all before it. */
  #actorEnd(tunnel: Tunnel): SocketEnd {
    return {
      message: (data) => tunnel.data(data),
      close: (code, reason) => tunnel.frame("close", code, reason),
    };
  }
}
