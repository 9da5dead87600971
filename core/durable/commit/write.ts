import type { ActorError } from "../../base/result.ts";
import type { Committer, Sealed } from "./committer.ts";
import type { ActorChange } from "./store.ts";

/**
 * Takes part in the next batch without a journal. `seal` is called as that is sealed, and its `done`
 * in the step in which the commit ends. Resolves to the error, if any.
 */
export function joinNextBatch(
  committer: Pick<Committer, "mark">,
  seal: () => Partial<Sealed>,
): Promise<ActorError | undefined> {
  return new Promise((resolve) =>
    committer.mark({
      isQuiet: () => true,
      seal() {
        const { change, later, done } = seal();
        return { change, later, done: (error) => (done?.(error), resolve(error)) };
      },
    })
  );
}

/** Commits changes that no journal holds, all or none, with the next batch. Resolves to the error, if any. */
export function writeChanges(
  committer: Pick<Committer, "mark">,
  changes: ActorChange[],
): Promise<ActorError | undefined> {
  const later = { steps: false, changes: () => Promise.resolve(changes) };
  return joinNextBatch(committer, () => ({ later }));
}
