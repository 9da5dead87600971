// How a run reaches other actors: through its outbox or, in a plain system, directly.
import type { Instance } from "../actor/instance.ts";
import { actorId } from "../base/actor_id.ts";
import { INTERNALS } from "../base/internals.ts";
import { expect } from "../base/options.ts";
import type { ActorResult } from "../base/result.ts";
import type { Context } from "../define_actor/context.ts";
import type { TellingRef } from "../durable/host/scope.ts";
import type { Directory } from "../system/directory.ts";
import type { Parent } from "./history.ts";
import type { WorkflowRef } from "./types.ts";

/** The asks that only runs and their hosts make. No signal has a dot in its name. */
export const [WAKE, REPLY, START_FOR] = ["workflow.wake", "workflow.reply", "workflow.start"];

type Key = string | readonly string[];

export class Peer implements WorkflowRef {
  declare readonly "~class"?: [unknown];
  readonly type: unknown;
  readonly key: Key;
  readonly input: unknown;

  constructor(type: unknown, key: Key, input: unknown) {
    this.type = type;
    this.key = key;
    this.input = input;
  }
}

export function expectPeer(ref: unknown): asserts ref is Peer {
  expect(ref instanceof Peer, "The ref", "one from w.ref()", ref);
}

export interface Peers {
  tell(to: Peer, ask: string, payload: unknown): void;
  /** Has the result sent back with the token or, with `errorsOnly`, only an error. */
  request(to: Peer, ask: string, payload: unknown, token: string, errorsOnly?: true): void;
  reply(to: Parent, result: ActorResult): void;
}

function durablePeers(c: Context): Peers {
  const refTo = ({ type, key, input }: Pick<Peer, "type" | "key"> & { input?: unknown }) =>
    c.ref(type as string, key, { input }) as unknown as TellingRef;
  return {
    tell: (to, ask, payload) => refTo(to).tell(ask, payload),
    request: (to, ask, payload, token, errorsOnly) =>
      refTo(to).post(ask, payload, { ask: REPLY, token, errorsOnly }),
    reply: ({ token, ...to }, result) => refTo(to).post(REPLY, { token, result }, true),
  };
}

/** A class stands for the actor of that class that is registered under the key. */
function plainPeers(c: Context, instance: Instance): Peers {
  function refTo({ type, key }: Pick<Peer, "type" | "key">) {
    const address = typeof key === "string" ? key : JSON.stringify(key);
    const found = typeof type === "function" &&
      [...(instance.router as Directory).cells.values()].find((cell) =>
        cell.id.endsWith(actorId("", address)) && cell.instance?.actor instanceof type
      );
    const widgetid = found ? decodeURIComponent(found.id.split("/")[0]!) : type;
    expect(
      typeof widgetid === "string",
      `The actor of w.ref with the key ${address}`,
      "registered",
      "none",
    );
    return c.actorOfChild(widgetid, address);
  }
  const report = ([, error]: ActorResult) => error && instance.address?.report(error, "tell");
  const reply: Peers["reply"] = ({ token, ...to }, result) =>
    void refTo(to).ask(REPLY, { token, result }).then(report);
  return {
    reply,
    tell: (to, ask, payload) => void refTo(to).ask(ask, payload).then(report),
    request: (to, ask, payload, token, errorsOnly) =>
      void refTo(to).ask(ask, payload).then((result) =>
        (result[1] || !errorsOnly) && reply({ type: c.type, key: c.key, token }, result)
      ),
  };
}

export function peersOf(c: Context): Peers {
  const { instance, hosted } = c[INTERNALS].model;
  return hosted ? durablePeers(c) : plainPeers(c, instance);
}
