import { actor, type AnyActorDefinition, UserError } from "rivetkit";
import type { RawAccess } from "rivetkit/db";
import type { KeyIndex } from "../../../bridge/cluster/key_index.ts";
import { RelaySessions } from "../../../bridge/cluster/relay_sessions.ts";
import { transferableHost } from "../../../bridge/cluster/transferable_host.ts";
import type { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import type { Relay } from "../../../bridge/cluster/relay.ts";
import { OPEN } from "../../../bridge/transport.ts";
import type { HostOptions } from "../../../core/durable/host/host_options.ts";
import { ANY_RECORD } from "../any_record.ts";
import type { IndexClient, IndexEntry } from "./index_client.ts";
import { withRetries } from "./retry.ts";
import { NEVER_MS, Sleeper } from "./sleeper.ts";
import { alarmSetter, isClosed, rivetStore, withNativeDatabase } from "./store.ts";

/** How long running asks get once Rivet has begun to stop their actor. It cuts a much longer stop short. */
export const MAX_DRAIN_MS = 15_000;

export interface RunnerServices {
  readonly relay: Relay;
  readonly index: IndexClient;
  readonly keyIndex: KeyIndex;
  /** Those that run in this process. */
  readonly hosts: Set<SingleActorHost>;
  /** How long an actor may take to stop. */
  readonly graceMs: number;
  /** Calls the action `rest` of a Rivet actor, through the engine. */
  rest(actorId: string): Promise<unknown>;
  /** Throws unless the parameters are those of one of our processes. */
  admit(params: unknown): Promise<void>;
}

/** Filled on waking, since a host needs the database, which `createVars` comes before. */
interface Vars {
  host?: SingleActorHost;
  entry?: IndexEntry;
  sleeper?: Sleeper;
  relaySessions?: RelaySessions;
  stop?: () => Promise<void>;
}

function ring({ host, sleeper }: Vars): Promise<boolean> | undefined {
  const ringing = host?.ring();
  if (ringing) sleeper?.hold(ringing);
  return ringing;
}

/** False if that cannot be told. */
async function storesNothing(host: SingleActorHost, database: RawAccess): Promise<boolean> {
  try {
    await host.committer.claim();
    return !(await database.execute(ANY_RECORD)).length && !host.owesNote;
  } catch {
    return false;
  }
}

/** The Rivet actor that runs one of ours. */
export function hostDefinition(
  options: HostOptions,
  { relay, index, keyIndex, hosts, graceMs, rest, admit }: RunnerServices,
): AnyActorDefinition {
  return actor({
    db: withNativeDatabase(),
    createVars: (): Vars => ({}),
    options: { sleepTimeout: NEVER_MS, sleepGracePeriod: graceMs },
    onWake(c) {
      let gone = false;
      const { actorId } = c;
      const entry = index.entryOf(actorId);
      const sleeper = new Sleeper(() => rest(actorId));
      const hopeless = (error: unknown) => {
        if (isClosed(error)) sleeper.restart();
        return gone || isClosed(error);
      };
      const store = rivetStore(c.db, hopeless);
      const setWakeAt = alarmSetter(
        store.sharedDatabase,
        (time) => withRetries(() => c.run.setWakeAt(time), hopeless),
        (error) => gone || host.report(error, host.home.id ?? "", "durable"),
      );
      const host: SingleActorHost = transferableHost(options, {
        relay,
        keyIndex,
        store,
        async setAlarm(time) {
          await Promise.all([setWakeAt(time), entry.cover(time)]);
        },
        hold: (asleep) => sleeper.hold(asleep),
        restart: () => sleeper.restart(),
      });
      host.maxDrainMs = MAX_DRAIN_MS;
      hosts.add(host);
      const relaySessions = new RelaySessions(host);
      const stop = () => {
        sleeper.stopped();
        return host.close().finally(() => {
          gone = true;
          hosts.delete(host);
          entry.close();
          relaySessions.endAll();
        });
      };
      c.abortSignal.addEventListener("abort", stop);
      Object.assign(c.vars, { host, entry, sleeper, relaySessions, stop });
    },
    actions: {
      async rest(c) {
        const { host, sleeper, stop } = c.vars;
        // The host closes in the same step, so it commits nothing that would be destroyed. The engine
        // ignores the order if it has started the actor elsewhere meanwhile.
        await sleeper?.ifIdleThrough(
          () => storesNothing(host!, c.db),
          () => (c.destroy(), stop!()),
        );
        if (sleeper?.wantsToStop) c.sleep();
      },
      async wake({ vars }) {
        if (!vars.entry?.forget() || !await ring(vars)) {
          throw new UserError("An overdue actor could not set its alarm, and will be woken again.");
        }
      },
    },
    onSleep: (c) => c.vars.stop?.(),
    onBeforeConnect: (_, params: unknown) => admit(params),
    onWebSocket(c, socket) {
      const { relaySessions, sleeper } = c.vars;
      if (!relaySessions) return socket.close();
      let release: () => void;
      sleeper?.hold(new Promise<void>((resolve) => release = resolve));
      const link = relaySessions.serve({
        send: (message) => void (socket.readyState === OPEN && socket.send(message)),
        close() {
          release();
          if (socket.readyState === OPEN) socket.close(1000);
        },
      });
      socket.addEventListener("message", ({ data }: { data: unknown }) => link.message(data));
      socket.addEventListener("close", () => (release(), link.end()));
    },
    // Rivet starts this on every wake, and when the alarm rings.
    run: async (c) => void await ring(c.vars),
  });
}
