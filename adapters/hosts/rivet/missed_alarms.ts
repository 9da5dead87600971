import type { Lifetime } from "../../../core/base/lifetime.ts";
import { startTimer } from "../../../core/base/timer.ts";
import type { EngineApi, RunnerRecord } from "./engine_api.ts";

const [UNSURE_MS, SURE_MS] = [1_000, 10_000];

const canRun = ({ connected, stopping }: RunnerRecord) => connected && !stopping;

/**
 * The engine drops an alarm that rings while it has no runner, and does not tell which actors have
 * one. So this watches for a time without runners, and then wakes every actor, to look for itself.
 * `earlier` are the runners from before this one joined.
 */
export function catchUpOnAlarms(
  api: EngineApi,
  earlier: RunnerRecord[],
  wake: (actorId: string) => Promise<unknown>,
  life: Lifetime,
  report: (error: unknown) => void,
): void {
  /** While one of these is alive, there has been no such time. */
  let witnesses = earlier.filter(canRun);

  /** Resolves to whether that is settled. One that was killed stays listed for a while, but is silent. */
  async function look(): Promise<boolean> {
    const now = await api.runners();
    if (!now.some(canRun)) return false;
    const still = witnesses.flatMap((before) =>
      now.filter(({ key, create_ts, connected }) =>
        connected && key === before.key && create_ts === before.create_ts
      )
        .map(({ last_ping_ts }) => last_ping_ts > before.last_ping_ts)
    );
    if (still.length && !still.includes(true)) return false;
    if (!still.length) {
      for await (const page of api.actors()) {
        if (life.stopped) break;
        await Promise.all(
          page.map((id) => wake(id).catch((error) => life.stopped || report(error))),
        );
      }
    }
    witnesses = now.filter(canRun);
    return true;
  }

  let stopTimer: (() => void) | undefined;
  async function watch() {
    const settled = await look().catch((error) => (life.stopped || report(error), true));
    if (!life.stopped) stopTimer = startTimer(settled ? SURE_MS : UNSURE_MS, watch, true);
  }
  life.onStop(() => stopTimer?.());
  watch();
}
