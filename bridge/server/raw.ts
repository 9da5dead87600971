import type { Ask } from "../../core/actor/ask.ts";
import { onAbort } from "../../core/base/cancellation.ts";
import { Lifetime } from "../../core/base/lifetime.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { hostClosed } from "../../core/durable/host/durable_host.ts";
import { cutShort, watchedBody } from "../../core/durable/raw/body.ts";
import {
  type Body,
  GOING_AWAY,
  POLICY_VIOLATION,
  type RawCall,
  type RawResponse,
  type RequestHead,
  type SocketEnd,
} from "../../core/durable/raw/call.ts";
import { rawCommand } from "../../core/durable/raw/command.ts";
import { CLIENT_GONE } from "../../core/durable/raw/exchange.ts";
import { conceal } from "../../core/durable/private_errors.ts";
import { tooLarge } from "../protocol.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import type { ServerContext } from "./caller_backend.ts";
import { Rejection } from "./http_io.ts";
import { ClientSocket } from "./raw_socket.ts";

/** These speak of one connection, and so are the HTTP server's to write. */
const HOP_BY_HOP = /^(connection|keep-alive|transfer-encoding|upgrade|trailer)$/;

const EXPIRED = "The caller's credentials have expired.";

function responseOf({ status, headers: given }: RawResponse, body: Body | null): Response {
  const headers = new Headers(given.filter(([name]) => !HOP_BY_HOP.test(name)));
  if (!headers.has("cache-control")) headers.set("cache-control", "no-store");
  headers.set("x-content-type-options", "nosniff");
  // Cloudflare would otherwise compress again what a `content-encoding` says is compressed.
  return new Response(body, { status, headers, encodeBody: "manual" } as ResponseInit);
}

/** An allowed request for a raw handler. It is a connection of the server's until it stops. */
export class RawConnection extends Lifetime {
  readonly #context: ServerContext;
  readonly #ask: Ask;
  readonly #head: RequestHead;
  readonly #cut = new AbortController();
  #error: ActorError | undefined;
  #socket: ClientSocket | undefined;

  constructor(context: ServerContext, ask: Ask, head: RequestHead) {
    super();
    this.#context = context;
    this.#ask = ask;
    this.#head = head;
    const left = (ask.caller!.expiresAt as number ?? Infinity) - Date.now();
    const expire = () => this.#end(failure("UNAUTHENTICATED", EXPIRED)[1], POLICY_VIOLATION);
    this.onStop(startTimer(left, expire));
    this.onStop(() => (ask.abandon(), this.#cut.abort(cutShort(this.#reason.errmsg))));
  }

  readonly hangUp = (): void => this.#end(hostClosed(), GOING_AWAY);

  async respond(request: Request): Promise<Response> {
    // From the response on, the runtime cancels its body instead. Deno aborts even one that ends well.
    const forget = onAbort(request.signal, () => this.#end(CLIENT_GONE));
    if (request.signal.aborted) this.#end(CLIENT_GONE);
    const answer = await this.#call({ body: this.#upload(request) }).finally(forget) as RawResponse;
    const body = answer.body &&
      watchedBody(answer.body, this.#cut.signal, { ended: () => this.stop() });
    if (!body) this.stop();
    return responseOf(answer, body);
  }

  /** The actor comes first, so that a refusal of its own is an HTTP status like the server's. */
  async upgrade<Upgraded extends { socket: SocketLike }>(
    upgrade: () => Upgraded | Promise<Upgraded>,
  ): Promise<Upgraded> {
    const client = new ClientSocket(this.#context, this);
    const actor = await this.#call({ body: null, client }) as SocketEnd;
    const upgrading = upgrade();
    const upgraded = "then" in upgrading ? await upgrading : upgrading;
    client.join(upgraded.socket, actor);
    this.#socket = client;
    return upgraded;
  }

  get #reason(): ActorError {
    return this.#error ?? CLIENT_GONE;
  }

  #end(error: ActorError, closeCode?: number): void {
    this.#error ??= error;
    if (this.#socket) this.#socket.hangUp(closeCode!, error.errmsg);
    else this.stop();
  }

  #upload(request: Request): Body | null {
    const { maxBodyBytes } = this.#context.guard.limits;
    if (!request.body || /^(GET|HEAD)$/.test(request.method)) return null;
    let bytes = 0;
    return watchedBody(request.body, this.#cut.signal, {
      check: (chunk) =>
        (bytes += chunk?.length ?? 0) > maxBodyBytes && this.#end(tooLarge(bytes, maxBodyBytes)),
      ended: (how) => how === "failed" && this.#end(CLIENT_GONE),
    });
  }

  async #call(parts: Pick<RawCall, "body" | "client">): Promise<unknown> {
    if (this.stopped) throw new Rejection(this.#reason);
    const command = rawCommand({ ...parts, head: this.#head, signal: this.#cut.signal });
    const [answer, error] = await Promise.race([
      this.#context.host.execute(this.#ask, command),
      new Promise<[]>((resolve) => this.onStop(() => resolve([]))),
    ]);
    if (error || this.stopped) throw new Rejection(this.#error ?? conceal(error) ?? CLIENT_GONE);
    return answer;
  }
}
