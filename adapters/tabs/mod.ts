/**
 * One set of durable actors for all the tabs of an application.
 *
 * ```ts no-run
 * import { defineActor } from "@greenroom/actors";
 * import { shareAcrossTabs } from "@greenroom/actors/tabs";
 *
 * const Counter = defineActor({
 *   state: () => ({ count: 0 }),
 *   asks: { add: (c) => c.set({ count: c.state.count + 1 }) },
 * });
 * const tabs = shareAcrossTabs({ name: "app", actors: { counter: Counter } });
 * const clicks = tabs.ref("counter", "clicks");
 * clicks.subscribe("count", (_, count) => document.title = `${count} clicks`);
 * addEventListener("click", () => clicks.ask("add"));
 * ```
 *
 * @module
 */
import type { BridgeStatus } from "../../bridge/client/connection.ts";
import { DurableRemote } from "../../bridge/client/durable_remote.ts";
import { remoteActors } from "../../bridge/client/remote_actors.ts";
import { trustedBackend } from "../../bridge/host/trusted_backend.ts";
import { Sessions } from "../../bridge/host/sessions.ts";
import { checkHostOptions, type HostOptions } from "../../core/durable/host/host_options.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import { durableActors } from "../../core/durable/in_process.ts";
import { memoryStore } from "../../core/durable/commit/memory_store.ts";
import type { HostedActors } from "../../core/durable/ref.ts";
import { expect, expectAmounts } from "../../core/base/options.ts";
import { logError, reportTo } from "../../core/base/report.ts";
import { type Watchable, watchable } from "../../core/topics/watchable.ts";
import { channelOf } from "./election.ts";
import { joinTabs } from "./member.ts";
import { tabList, tabRefs } from "./refs.ts";
import { TabLink } from "./tab_link.ts";

/** Options of `shareAcrossTabs`. */
export interface TabsOptions<Actors extends ActorTypes> extends HostOptions<Actors> {
  /** Tabs with the same name share their actors. It also names the database. */
  name: string;
  /** How long an ask waits for its answer, through any number of elections. Default 30,000. */
  timeoutMs?: number;
  /** A host that is silent for about this long is replaced. Default 6,000. */
  takeoverMs?: number;
}

/** What `shareAcrossTabs` gives. */
export interface SharedActors<Actors> extends HostedActors<Actors> {
  /** Whether the actors run in this tab. */
  readonly isHost: Watchable<boolean>;
  /** Whether this tab has a host. */
  readonly status: Watchable<BridgeStatus>;
}

/** The first thing that sharing needs and that is not there. */
function missingFeature(): string | undefined {
  const probes = {
    "Web Locks": () => navigator.locks,
    "IndexedDB": () => indexedDB,
    "BroadcastChannel": () => (new BroadcastChannel("greenroom").close(), true),
  };
  for (const [feature, probe] of Object.entries(probes)) {
    try {
      if (!probe()) return feature;
    } catch {
      // Where site data is blocked, some browsers throw on the very access.
      return feature;
    }
  }
}

/** Hosts the actors in one of the open tabs, with their state in IndexedDB. Every tab uses the same refs. */
export function shareAcrossTabs<Actors extends ActorTypes>(
  options: TabsOptions<Actors>,
): SharedActors<Actors> {
  const { name, actors, timeoutMs = 30_000, takeoverMs = 6_000, onError = logError } = options;
  expect(name && typeof name === "string", "name", "a string that is not empty", name);
  expectAmounts({ timeoutMs, takeoverMs });
  checkHostOptions(options);
  const report = (error: unknown) => reportTo(onError, error, { actorid: "", source: "tabs" });

  const missing = missingFeature();
  const [isHost, setHost] = watchable(!!missing, report);
  const reportAlone = (feature: string, cause?: unknown) =>
    report(
      new Error(
        `${feature} cannot be used here, so the actors of "${name}" run for this page alone, in memory.`,
        { cause },
      ),
    );
  if (missing) {
    reportAlone(missing);
    const [status] = watchable<BridgeStatus>("connected", report);
    return Object.assign(durableActors({ ...options, store: memoryStore() }), { isHost, status });
  }

  // Four silent heartbeats make the status `connecting`, and two more lead to a takeover.
  const heartbeatMs = takeoverMs / 6;
  const link = new TabLink(channelOf(name));
  const remote = new DurableRemote(link, { onError, heartbeatMs, telemetry: options.telemetry });
  let alone: LocalHost | undefined;
  const leave = joinTabs(options, {
    name,
    takeoverAfterMs: 2 * heartbeatMs,
    status: remote.status,
    setHost,
    // A denial shows only on use, when refs have been handed out. Their asks go to the new host.
    denied(feature, cause) {
      if (alone || remote.connection.error) return;
      alone = new LocalHost(options, memoryStore());
      leave();
      new Sessions(trustedBackend(alone), link.turnInward(), { heartbeatMs: Infinity });
      setHost(true);
      reportAlone(feature, cause);
    },
  });
  const ref = tabRefs(remote, actors, timeoutMs, onError);
  const shared = remoteActors<Actors>(remote, "shared", ref, () => alone?.close() ?? leave());
  return Object.assign(shared, { ref, list: tabList(remote, actors, timeoutMs), isHost });
}
