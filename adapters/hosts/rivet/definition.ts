import { actor, type AnyActorDefinition, UserError } from "rivetkit";
import { db } from "rivetkit/db";
import { RelaySessions } from "../../../bridge/cluster/relay_sessions.ts";
import { SingleActorHost } from "../../../bridge/cluster/single_actor_host.ts";
import type { Relay } from "../../../bridge/cluster/relay.ts";
import { OPEN } from "../../../bridge/transport.ts";
import { RETRY_MS } from "../../../core/durable/host/alarm.ts";
import type { HostOptions } from "../../../core/durable/host/local_host.ts";
import { storageError } from "../../../core/durable/commit/stored_result.ts";
import { withRetries } from "./retry.ts";
import { rivetStore } from "./store.ts";

/** The code with which a stranger's socket is closed. */
export const WRONG_SECRET = "wrong_secret";

/** Filled on waking, since a host needs the database, which `createVars` comes before. */
interface Vars {
  host?: SingleActorHost;
  relaySessions?: RelaySessions;
  stop?: () => Promise<void>;
}

/** The Rivet actor that runs one of ours. `isRelay` checks the parameters of whoever connects. */
export function hostDefinition(
  options: HostOptions,
  relay: Relay,
  isRelay: (params: unknown) => Promise<boolean>,
): AnyActorDefinition {
  return actor({
    db: db(),
    createVars: (): Vars => ({}),
    // Long enough for a timer that a host has set, with its actor asleep, to fire.
    options: { sleepTimeout: 2 * RETRY_MS },
    onWake(c) {
      let gone = false;
      const store = rivetStore(c.db, () => gone);
      const host: SingleActorHost = new SingleActorHost(options, {
        relay,
        store: {
          ...store,
          // It may have been saved after all, which only the next host can tell.
          commit: (epoch, changes) =>
            store.commit(epoch, changes).catch((error) => {
              host.report(storageError(error), host.home.id ?? "", "durable");
              if (!c.aborted) c.sleep();
              return false;
            }),
        },
        setAlarm: (time) => withRetries(() => c.run.setWakeAt(time), () => gone),
        hold: (asleep) => void c.keepAwake(asleep),
      });
      const relaySessions = new RelaySessions(host);
      const stop = () => host.close().finally(() => (gone = true, relaySessions.endAll()));
      c.abortSignal.addEventListener("abort", stop);
      Object.assign(c.vars, { host, relaySessions, stop });
    },
    actions: { wake() {} },
    onSleep: (c) => c.vars.stop?.(),
    async onBeforeConnect(_, params: unknown) {
      if (!await isRelay(params)) {
        throw new UserError("Only Greenroom's own servers, with the same secret, may connect.", {
          code: WRONG_SECRET,
        });
      }
    },
    onWebSocket(c, socket) {
      const { relaySessions } = c.vars;
      if (!relaySessions) return socket.close();
      const link = relaySessions.serve({
        send: (message) => void (socket.readyState === OPEN && socket.send(message)),
        close: () => void (socket.readyState === OPEN && socket.close(1000)),
      });
      socket.addEventListener("message", ({ data }: { data: unknown }) => link.message(data));
      socket.addEventListener("close", () => link.end());
    },
    // Rivet starts this on every wake, and when the alarm rings.
    run: (c) => c.vars.host?.ring(),
  });
}
