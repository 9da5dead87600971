/**
 * Asks that show at once, wait offline and take effect exactly once.
 *
 * ```ts no-run
 * import { defineActor } from "@greenroom/actors";
 * import { connect } from "@greenroom/actors/client";
 * import { localFirst } from "@greenroom/actors/local-first";
 *
 * const Tally = defineActor({
 *   state: () => ({ count: 0 }),
 *   asks: { add: (c, n: number) => c.set({ count: c.state.count + n }) },
 * });
 * const actors = { tally: Tally };
 * const local = localFirst({ name: "tallies", actors, predict: { tally: ["add"] } });
 * const tally = connect<typeof actors>("/actors", { local }).ref("tally", "t1");
 * tally.subscribe("count", (_, count) => console.log(count));
 * tally.ask("add", 1);
 * ```
 *
 * @module
 */
import { createLocalFirst, type LocalFirst } from "./create.ts";
import { openBrowser } from "./platform.ts";
import type { LocalFirstOptions } from "./types.ts";

export type { LocalFirst } from "./create.ts";
export type { LocalFirstOptions, RejectedAsk, UnconfirmedAsk } from "./types.ts";

/** Makes the `local` option of `connect`. */
export function localFirst<Actors extends object>(options: LocalFirstOptions<Actors>): LocalFirst {
  return createLocalFirst(options, "indexedDB" in globalThis ? openBrowser : undefined);
}
