import type { BridgeStatus } from "../../bridge/client/connection.ts";
import { trustedBackend } from "../../bridge/host/trusted_backend.ts";
import { Sessions } from "../../bridge/host/sessions.ts";
import { BroadcastChannelTransport } from "../../bridge/transports/broadcast_channel.ts";
import { onPageLife } from "../../bridge/transports/page_life.ts";
import type { HostOptions } from "../../core/durable/host/host_options.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import { failure, messageOf } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { currentVersion } from "../../core/actor/versioning.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import { watchedIndexedDbStore } from "../stores/indexeddb_store.ts";
import { channelOf, Election } from "./election.ts";

export interface TabContext {
  readonly name: string;
  /** How long this tab goes without a host before it replaces that. */
  readonly takeoverAfterMs: number;
  readonly status: Watchable<BridgeStatus>;
  setHost(isHost: boolean): void;
  /** The browser does not let this page use the feature. */
  denied(feature: string, cause: unknown): void;
}

/**
 * Whether opening a database failed for want of permission, and not for a reason that may pass.
 * Chromium gives blocked site data no name of its own.
 */
function isDenial(error: unknown): boolean {
  return (error as Error | null)?.name === "SecurityError" ||
    /denied permission|did not allow mutations/.test(messageOf(error));
}

/** Stands for host whenever the page is active. Returns a function that leaves for good. */
export function joinTabs(
  options: HostOptions,
  { name, takeoverAfterMs, status, setHost, denied }: TabContext,
): () => Promise<void> {
  const generation = Object.values(options.actors).reduce(
    (sum, Class) => sum + currentVersion(Class),
    0,
  );
  let election: Election | undefined;
  let engine: LocalHost | undefined;
  let stopWaiting: (() => void) | undefined;

  async function serve(signal: AbortSignal): Promise<void> {
    // Stepping down has every actor loaded anew, and the asks that wait sent again.
    const store = watchedIndexedDbStore(name, () => mine.onFenced?.());
    const mine: LocalHost = engine = new LocalHost(options, {
      ...store,
      claim: () =>
        store.claim().catch((error) => {
          if (isDenial(error)) denied("IndexedDB", error);
          throw error;
        }),
    });
    // If the claim fails, the engine has reported that, and answers each ask with STORAGE_ERROR.
    const epoch = await mine.committer.claim().catch(() => 0);
    const gone = failure("ACTOR_STOPPED", "This tab is no longer the host.")[1];
    if (signal.aborted) return void mine.halt(gone);
    const sessions = new Sessions(
      trustedBackend(mine),
      new BroadcastChannelTransport(channelOf(name)),
      { rank: epoch },
    );
    await new Promise<void>((resolve) => {
      // All at once, since a page that is being left may run nothing later. Sessions first, so
      // that waiting asks get no answer from this host, and are sent to the next.
      const resign = mine.onFenced = () => {
        signal.removeEventListener("abort", resign);
        sessions.close("the host has stepped down.");
        mine.halt(gone);
        setHost(false);
        resolve();
      };
      signal.addEventListener("abort", resign);
      setHost(true);
    });
  }

  function watchHost() {
    stopWaiting?.();
    if (!election || status.value !== "connecting") return;
    // Two waits, so that a tab whose own script was stopped first gets to read its messages.
    stopWaiting = startTimer(takeoverAfterMs / 2, () => {
      stopWaiting = startTimer(takeoverAfterMs / 2, () => {
        // A host that is opening its database needs time, and would lose it all by a takeover.
        if (!engine || engine.stopped) election?.replaceHost(3 * takeoverAfterMs);
        watchHost();
      });
    });
  }

  function join() {
    election ??= new Election(name, generation, {
      serve,
      denied: (cause) => denied("Web Locks", cause),
    });
    watchHost();
  }

  function leave() {
    election?.leave();
    election = undefined;
    watchHost();
  }

  const listening = new AbortController();
  globalThis.document?.addEventListener("freeze", leave, listening);
  globalThis.document?.addEventListener("resume", join, listening);
  const stopWatchingPage = onPageLife(leave, join);
  const stopWatchingStatus = status.subscribe(watchHost);
  join();
  return async () => {
    listening.abort();
    stopWatchingPage();
    stopWatchingStatus();
    leave();
    await engine?.close();
  };
}
