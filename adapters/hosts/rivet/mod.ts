/**
 * Durable actors on a Rivet cluster of your own. Needs the package `rivetkit`, and Node 22 or later.
 *
 * ```ts no-run
 * import process from "node:process";
 * import { defineActor } from "@greenroom/actors";
 * import { serve } from "@greenroom/actors/node";
 * import { rivetActors } from "@greenroom/actors/rivet";
 *
 * const server = await rivetActors({
 *   actors: { greeter: defineActor({ asks: { greet: (c) => `Hello, ${c.caller?.id}` } }) },
 *   authenticate: () => ({ id: "guest", type: "client" }),
 *   authorize: ({ action }) => action === "ask",
 *   secret: process.env.CLUSTER_SECRET!,
 * });
 * await serve(server, { port: 8080 });
 * ```
 *
 * @module
 */
import type { Caller } from "../../../core/base/types.ts";
import { setup } from "rivetkit";
import { createClient } from "rivetkit/client";
import { MAX_LINK_BYTES } from "../../../bridge/cluster/link_protocol.ts";
import { Relay, type RelayOptions } from "../../../bridge/cluster/relay.ts";
import type { ServerOptions } from "../../../bridge/server/options.ts";
import { type ActorServer, actorServer } from "../../../bridge/server/server.ts";
import { checkHostOptions } from "../../../core/durable/host/local_host.ts";
import type { ActorTypes } from "../../../core/durable/host/durable_host.ts";
import { Lifetime } from "../../../core/base/lifetime.ts";
import { expect } from "../../../core/base/options.ts";
import { hostDefinition, WRONG_SECRET } from "./definition.ts";
import { engineApi } from "./engine_api.ts";
import { catchUpOnAlarms } from "./missed_alarms.ts";
import { withRetries } from "./retry.ts";

/** Rivet's limit on one part of a key. */
const MAX_KEY_BYTES = 128;

/** The longest that Rivet lets an actor take to stop. */
const MAX_GRACE_MS = 30_000;

/** Options of `rivetActors`. */
export interface RivetOptions<Actors extends ActorTypes = ActorTypes, Who extends Caller = Caller>
  extends ServerOptions<Actors, Who>, RelayOptions<Actors> {
  /** The same in all of your processes, and at least 32 characters. Without it, nobody gets past the engine to an actor. */
  secret: string;
  /** The engine's address. Default: the variable `RIVET_ENDPOINT`. */
  endpoint?: string;
  /** For the engine. Default: the variable `RIVET_TOKEN`. */
  token?: string;
  /** The engine's namespace. Default: the variable `RIVET_NAMESPACE`, or `default`. */
  namespace?: string;
  /** What Rivet calls these actors. Under another name they start empty. Default `greenroom`. */
  name?: string;
}

async function digest(text: string): Promise<string> {
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A stored format: another key would be another, empty actor. An id has a slash, so the two kinds never meet. */
async function rivetKey(actorid: string): Promise<string[]> {
  return [
    /^[\w./-]+$/.test(actorid) && actorid.length <= MAX_KEY_BYTES ? actorid : await digest(actorid),
  ];
}

/** Joins the cluster as a runner, and resolves to a server that reaches the actors of all runners. */
export async function rivetActors<Actors extends ActorTypes, Who extends Caller = Caller>(
  options: RivetOptions<Actors, Who>,
): Promise<ActorServer<Actors>> {
  const { secret, endpoint, token, namespace, name = "greenroom" } = options;
  checkHostOptions(options);
  expect(
    typeof secret === "string" && secret.length >= 32,
    "secret",
    "at least 32 characters",
    typeof secret === "string" ? `${secret.length}` : secret,
  );
  expect(/^[\w-]{1,64}$/.test(name), "name", "up to 64 letters, digits, - and _", name);
  const proof = await digest(`greenroom ${secret}`);
  const expected = await digest(proof);

  const relay: Relay = new Relay(options, async (actorid) => {
    const socket: WebSocket = await client.getOrCreate(name, await rivetKey(actorid), {
      params: proof,
    }).webSocket();
    socket.addEventListener("close", ({ reason }) => {
      if (reason.includes(WRONG_SECRET)) {
        relay.report(
          new Error("The process that runs the actor has another secret."),
          actorid,
          "cluster",
        );
      }
    });
    return socket;
  });
  const server = actorServer(
    options,
    (hangUpAll) => Object.assign(relay, { onLeaving: hangUpAll }),
  );
  const registry = setup({
    // Digests are compared, so that the time taken tells nothing of the proof.
    use: {
      [name]: hostDefinition(
        options,
        relay,
        async (params) => await digest(`${params}`) === expected,
      ),
    },
    endpoint,
    token,
    namespace,
    noWelcome: true,
    maxIncomingMessageSize: MAX_LINK_BYTES,
    maxOutgoingMessageSize: MAX_LINK_BYTES,
    // Without a period of its own, closing waits for an engine that may be gone.
    shutdown: {
      disableSignalHandlers: true,
      gracePeriodMs: Math.ceil(Math.min(relay.pendingTimeoutMs, MAX_GRACE_MS)) + 2_000,
    },
  });
  const config = registry.parseConfig();
  expect(
    config.endpoint && !config.engineSpawn,
    "endpoint, or the variable RIVET_ENDPOINT,",
    "the address of a Rivet engine",
    endpoint,
  );
  const address = { endpoint: config.endpoint, token: config.token, namespace: config.namespace };
  const membership = new Lifetime();
  const api = engineApi(address, name, config.node.poolName, () => membership.stopped);
  // First, since rivetkit ends the process when it cannot join.
  await api.check();
  const earlier = await api.runners();
  const client = createClient(address);

  const closeServer = server.close;
  let closing: Promise<void> | undefined;
  function close() {
    membership.stop();
    // The actors leave first, as their running asks may still ask others.
    return closing ??= registry.shutdown().finally(closeServer).finally(() => client.dispose());
  }
  try {
    await registry.startAndWait();
  } catch (error) {
    await close();
    throw error;
  }
  const wake = (id: string) =>
    withRetries(
      () => client.getForId(name, id, { params: proof }).action({ name: "wake", args: [] }),
      () => membership.stopped,
    );
  catchUpOnAlarms(api, earlier, wake, membership, (error) => relay.report(error, "", "cluster"));
  return Object.assign(server, { close, [Symbol.asyncDispose]: close });
}
