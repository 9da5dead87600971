import type { ActorError } from "../../base/result.ts";
import type { Committer } from "./committer.ts";
import { storageError } from "./stored_result.ts";
import { joinNextBatch } from "./write.ts";

/** No actor's id starts so, since a percent sign in a type's name is escaped. */
const PROBE = "%probe";

/** Writes a row, reads it and removes it again. A full disk can still be read, so a read would prove little. */
export async function probeStore(committer: Committer): Promise<ActorError | undefined> {
  const write = (text: string | null) =>
    joinNextBatch(committer, () => ({
      change: { actor: PROBE, rows: new Map([["probe", text]]), wakeAt: undefined },
    }));
  const error = await write(`${Date.now()}`);
  if (error) return error;
  try {
    await committer.store.read(PROBE);
  } catch (thrown) {
    return storageError(thrown);
  }
  return await write(null);
}
