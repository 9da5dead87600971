import { actor, type AnyActorDefinition, UserError } from "rivetkit";
import { db } from "rivetkit/db";
import { KeyShard } from "../../../bridge/cluster/key_shard.ts";
import { NEVER_MS } from "./sleeper.ts";
import { isClosed, rivetStore } from "./store.ts";
import { WakeIndex, type Waker, type WakeTime } from "./wake_index.ts";

export interface IndexServices extends Waker {
  /** Throws unless the parameters are those of one of our processes. */
  admit(params: unknown): Promise<void>;
  /** Resolves to whether it need not be called again. */
  backfill(index: WakeIndex, earlier: string[]): Promise<boolean>;
}

interface Vars {
  index?: WakeIndex;
  /** Set while the backfill runs, and once it is done. */
  filled?: boolean;
}

/** A shard whose store has failed starts anew. It stops in a request, for the reason that `Sleeper` gives. */
function indexOf<Index extends { broken: boolean }>(
  c: { vars: { index?: Index }; sleep(): void },
): Index {
  const index = c.vars.index!;
  if (!index.broken) return index;
  c.sleep();
  throw new UserError("A shard of an index is starting anew, since its store has failed.");
}

/** The Rivet actor that holds one shard of the wake index. Its key is the shard's number. */
export function indexDefinition(services: IndexServices): AnyActorDefinition {
  return actor({
    db: db(),
    createVars: (): Vars => ({}),
    options: { sleepTimeout: NEVER_MS },
    onWake(c) {
      const store = rivetStore(c.db, (error) => c.aborted || isClosed(error));
      const index = c.vars.index = new WakeIndex(store, services);
      c.abortSignal.addEventListener("abort", () => index.stop());
    },
    onBeforeConnect: (_, params: unknown) => services.admit(params),
    actions: {
      note: (c, times: WakeTime[]) => indexOf(c).note(times),
      sweep(c, earlier: string[]) {
        const [index, { key, vars, abortSignal }] = [indexOf(c), c];
        if (key[0] === "0" && !vars.filled) {
          vars.filled = true;
          services.backfill(index, earlier)
            .catch((error) => (abortSignal.aborted || services.report(error), false))
            .then((done) => vars.filled = done);
        }
        return index.sweep();
      },
    },
  });
}

/** The Rivet actor that holds one shard of the key index. Its key is the shard's number. */
export function keyShardDefinition(admit: IndexServices["admit"]): AnyActorDefinition {
  return actor({
    db: db(),
    createVars: (): { index?: KeyShard } => ({}),
    options: { sleepTimeout: NEVER_MS },
    onWake(c) {
      c.vars.index = new KeyShard(rivetStore(c.db, (error) => c.aborted || isClosed(error)));
    },
    onBeforeConnect: (_, params: unknown) => admit(params),
    actions: { answer: (c, request: string) => indexOf(c).answer(request) },
  });
}
