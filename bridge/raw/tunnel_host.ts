import { Ask } from "../../core/actor/ask.ts";
import type { ActorError } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import { storeResult } from "../../core/durable/commit/stored_result.ts";
import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import type {
  RawCall,
  RawResponse,
  RequestHead,
  SocketData,
  SocketEnd,
} from "../../core/durable/raw/call.ts";
import { rawCommand } from "../../core/durable/raw/command.ts";
import { decode } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import { Tunnel } from "./tunnel.ts";

/** The first frame's field. All but `head` is the router's own word. */
export interface Opening {
  readonly actorid: string;
  readonly name: string;
  readonly caller: Json;
  readonly head: RequestHead;
  readonly hasBody: boolean;
  /** Set for an upgrade. JSON has no `Infinity`, so that is `null`. */
  readonly socket?: { readonly maxHeldBytes: number | null } | undefined;
}

async function carryOut(host: DurableHost, tunnel: Tunnel, opening: Opening): Promise<void> {
  const { actorid, name, head, hasBody, socket } = opening;
  const ask = new Ask(actorid, name, undefined, Object.freeze(decode(opening.caller) as Caller));
  const gone = new AbortController();
  tunnel.onStop(() => (ask.abandon(), gone.abort()));
  const call: RawCall = {
    head,
    body: hasBody ? tunnel.receiveBody() : null,
    signal: gone.signal,
    client: socket && {
      maxHeldBytes: socket.maxHeldBytes ?? Infinity,
      message: (data) => tunnel.data(data),
      close: (code, reason) => tunnel.frame("close", code, reason),
    },
  };
  tunnel.frame("taken");
  const [answer, error] = await host.execute(ask, rawCommand(call));
  if (error) return tunnel.frame("failed", storeResult([null, error]));
  if (socket) {
    const actor = answer as SocketEnd;
    tunnel.onData = (data) => actor.message(data);
    tunnel.onFrame = (kind, [code, reason]) =>
      kind === "close" && actor.close(code as number, reason as string);
    return tunnel.frame("accepted");
  }
  const { status, headers, body } = answer as RawResponse;
  tunnel.frame("response", status, headers, !!body);
  if (body) await tunnel.sendBody(body).catch(() => tunnel.frame("cut"));
}

/**
 * The host's end of a tunnel. The router closes the link, once it has the last frame. `refuse` says
 * why this host does not serve an actor.
 */
export function serveTunnel(
  host: DurableHost,
  send: (message: SocketData) => void,
  refuse: (opening: Opening) => ActorError | undefined,
): Tunnel {
  const tunnel = new Tunnel(send);
  tunnel.onFrame = (_, fields) => {
    const opening = fields[0] as Opening;
    tunnel.onFrame = undefined;
    if (host.closed) return tunnel.frame("elsewhere");
    const refusal = refuse(opening);
    if (refusal) tunnel.frame("failed", storeResult([null, refusal]));
    else carryOut(host, tunnel, opening);
  };
  return tunnel;
}
