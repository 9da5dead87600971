import type { EngineApi } from "./engine_api.ts";
import type { WakeIndex, WakeTime } from "./wake_index.ts";

const FORMAT = 1;
const ROW = "backfill";

interface Progress {
  readonly greenroom: number;
  /** The runners that were there before the index, and so may not write to it. */
  readonly awaited: string[];
}

/**
 * Actors that were stored before there was an index are not in it, so each is noted as overdue. That
 * is done at first, and once more when the last of the runners from before has gone. `earlier` are
 * the runners that the calling process found when it joined. Resolves to whether all is done.
 */
export async function backfill(
  index: Pick<WakeIndex, "read" | "write">,
  api: Pick<EngineApi, "actors" | "runners">,
  note: (time: WakeTime) => Promise<void>,
  earlier: string[],
): Promise<boolean> {
  const text = await index.read(ROW);
  const progress = text === undefined ? undefined : JSON.parse(text) as Progress;
  if (progress && (progress.greenroom !== FORMAT || !progress.awaited.length)) return true;
  const present = await api.runners();
  const awaited = (progress?.awaited ?? earlier).filter((key) => present.includes(key));
  if (progress && awaited.length) return false;
  for await (const page of api.actors()) await Promise.all(page.map((id) => note([id, 0])));
  await index.write(ROW, JSON.stringify({ greenroom: FORMAT, awaited } satisfies Progress));
  return !awaited.length;
}
