import type { ActorError } from "../../base/result.ts";
import type { Committer } from "./committer.ts";
import type { ActorChange } from "./store.ts";

/** Commits changes that no journal holds, all or none, with the next batch. Resolves to the error, if any. */
export function writeChanges(
  committer: Pick<Committer, "mark">,
  changes: ActorChange[],
): Promise<ActorError | undefined> {
  const later = { steps: false, changes: () => Promise.resolve(changes) };
  return new Promise((done) =>
    committer.mark({ isQuiet: () => true, seal: () => ({ change: undefined, later, done }) })
  );
}
