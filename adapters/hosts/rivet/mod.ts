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
import { setup, UserError } from "rivetkit";
import { createClient } from "rivetkit/client";
import { KeyIndex } from "../../../bridge/cluster/key_index.ts";
import { MAX_LINK_BYTES } from "../../../bridge/cluster/link_protocol.ts";
import { Relay, type RelayOptions } from "../../../bridge/cluster/relay.ts";
import type { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import type { ServerOptions } from "../../../bridge/server/options.ts";
import { type ActorServer, actorServer } from "../../../bridge/server/server.ts";
import type { ActorTypes } from "../../../core/durable/host/durable_host.ts";
import { expect } from "../../../core/base/options.ts";
import { checkHostOptions } from "../../../core/durable/host/host_options.ts";
import { backfill } from "./backfill.ts";
import { hostDefinition, MAX_DRAIN_MS } from "./definition.ts";
import { type EngineApi, engineApi } from "./engine_api.ts";
import { IndexClient } from "./index_client.ts";
import { indexDefinition, keyShardDefinition } from "./index_definition.ts";
import { withRetries } from "./retry.ts";

/** Rivet's limit on one part of a key. */
const MAX_KEY_BYTES = 128;

/** The code with which a stranger is turned away. */
const WRONG_SECRET = "wrong_secret";

/** What an actor gets to commit and answer, once its asks have ended or been cut. */
const LAST_COMMIT_MS = 2_000;

/** How long a call to a Rivet actor may take, before it is made again. */
const CALL_MS = 20_000;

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

  // No `name` has a dot, so these are no other deployment's.
  const [indexName, keysName] = [`${name}.wakes`, `${name}.keys`];
  const keyIndex: KeyIndex = new KeyIndex((number, request, signal) =>
    withRetries(
      () =>
        client.getOrCreate(keysName, [`${number}`], { params: proof })
          .action({ name: "answer", args: [request], signal }) as Promise<string>,
      (error) =>
        signal.aborted || index.stopped || (error as { code?: string })?.code === WRONG_SECRET,
    )
  );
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
  }, keyIndex);
  const server = actorServer(
    options,
    (hangUpAll) => Object.assign(relay, { onLeaving: hangUpAll }),
  );
  const report = (error: unknown) => relay.report(error, "", "cluster");
  const graceMs = Math.ceil(Math.min(relay.pendingTimeoutMs, MAX_DRAIN_MS)) + LAST_COMMIT_MS;
  const hosts = new Set<SingleActorHost>();

  async function admit(params: unknown) {
    // Digests are compared, so that the time taken tells nothing of the proof.
    if (await digest(`${params}`) === expected) return;
    throw new UserError("Only Greenroom's own servers, with the same secret, may connect.", {
      code: WRONG_SECRET,
    });
  }

  const call = (name: string, ...args: unknown[]) => ({
    name,
    args,
    signal: AbortSignal.timeout(CALL_MS),
  });
  const callHost = (id: string, action: string): Promise<unknown> =>
    client.getForId(name, id, { params: proof }).action(call(action));
  const shard = (number: number) => client.getOrCreate(indexName, [`${number}`], { params: proof });
  const index: IndexClient = new IndexClient({
    note: (number, times) => shard(number).action(call("note", times)),
    sweep: (number) => shard(number).action(call("sweep", earlier)),
  }, report);

  const registry = setup({
    use: {
      [name]: hostDefinition(options, {
        relay,
        index,
        keyIndex,
        hosts,
        graceMs,
        admit,
        rest: (id) => index.stopped ? Promise.resolve() : callHost(id, "rest"),
      }),
      [keysName]: keyShardDefinition(admit),
      [indexName]: indexDefinition({
        admit,
        report,
        wake: (id) =>
          callHost(id, "wake").catch((error) => {
            // It was destroyed for having nothing stored, or an operator has deleted it.
            if (error?.code !== "not_found") throw error;
          }),
        backfill: (shard, earlier) => backfill(shard, api, (time) => index.note(time), earlier),
      }),
    },
    endpoint,
    token,
    namespace,
    noWelcome: true,
    maxIncomingMessageSize: MAX_LINK_BYTES,
    maxOutgoingMessageSize: MAX_LINK_BYTES,
    // Without a period of its own, closing waits for an engine that may be gone.
    shutdown: { disableSignalHandlers: true, gracePeriodMs: graceMs },
  });
  const config = registry.parseConfig();
  expect(
    config.endpoint && !config.engineSpawn,
    "endpoint, or the variable RIVET_ENDPOINT,",
    "the address of a Rivet engine",
    endpoint,
  );
  const address = { endpoint: config.endpoint, token: config.token, namespace: config.namespace };
  let closing: Promise<void> | undefined;
  const api: EngineApi = engineApi(address, name, config.node.poolName, () => !!closing);
  // First, since rivetkit ends the process when it cannot join.
  await api.check();
  const earlier: string[] = await api.runners();
  const client = createClient(address);

  const closeServer = server.close;
  async function leave() {
    // What Rivet would not wait for is waited for beforehand, as a full member of the cluster.
    const excessMs = relay.pendingTimeoutMs - MAX_DRAIN_MS;
    if (excessMs > 0) await Promise.all([...hosts].map((host) => host.drained(excessMs)));
    await index.leave();
    await registry.shutdown();
  }
  function close() {
    // The actors leave first, as their running asks may still ask others.
    return closing ??= leave().finally(closeServer)
      .finally(() => (index.stop(), client.dispose()));
  }
  try {
    await registry.startAndWait();
  } catch (error) {
    await close();
    throw error;
  }
  index.startSweeping();
  return Object.assign(server, { close, [Symbol.asyncDispose]: close });
}
