import { Actor } from "../actor/actor.ts";
import { INTERNALS } from "../base/internals.ts";
import type { AnyAsks, AnyTopics } from "../base/types.ts";
import { persist, type Persistence, type PersistenceConfig } from "./persistence.ts";

function persistenceOf(actor: Actor<unknown, unknown>): Persistence | undefined {
  return actor[INTERNALS].persister as Persistence | undefined;
}

/** An actor whose retained values are kept in `localStorage` or the like. */
export class PersistentActor<Asks = AnyAsks, Topics = AnyTopics> extends Actor<Asks, Topics> {
  /**
   * Call this in the constructor, after publishing the defaults. It replaces them with the stored
   * values at once, and from then on a retained publish is in storage when `publish` returns.
   */
  setupPersistence(config: PersistenceConfig<keyof Topics & string>): void {
    if (persistenceOf(this)) {
      throw new Error("setupPersistence() was called twice. Call it once, in the constructor.");
    }
    persist(this[INTERNALS], config);
  }

  /** Reads the topic from storage itself, not from memory. */
  getPersistedValue<Topic extends keyof Topics & string>(topic: Topic): Topics[Topic] | undefined {
    return persistenceOf(this)?.read(topic) as Topics[Topic] | undefined;
  }

  /** Removes this actor's keys from storage, and no other's. Values in memory stay. */
  clearPersistence(): void {
    persistenceOf(this)?.clear();
  }
}
