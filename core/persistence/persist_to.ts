import type { Instance } from "../actor/instance.ts";
import { INTERNALS } from "../base/internals.ts";
import { expect } from "../base/options.ts";
import type { Versioning } from "../actor/versioning.ts";
import { persist } from "./persistence.ts";
import type { StorageSource } from "./slots.ts";

/** What `persistTo` returns, for `defineActor`'s `persist`. */
export interface Persist<Topic extends string, Input> {
  /** Carries the type for checking; absent at run time. */
  readonly "~topics"?: Topic;
  /** @internal */
  readonly [INTERNALS]: (
    instance: Instance,
    input: Input,
    versioning: Versioning,
  ) => void;
}

/**
 * Keeps a defined actor's state in storage. `key` may be a function of the actor's input, and
 * `topics` names the state keys to keep, by default all.
 */
export function persistTo<Topic extends string = never, Input = unknown>(options: {
  storage: StorageSource;
  key: string | ((input: Input) => string);
  topics?: readonly Topic[];
}): Persist<NoInfer<Topic>, Input> {
  const { storage, key, topics, ...others } = options;
  for (const name in others) {
    expect(
      false,
      "An option of persistTo",
      "storage, key or topics (version and migrate go in the definition)",
      name,
    );
  }
  return {
    [INTERNALS](instance, input, { version, migrate }) {
      const config = {
        storage,
        key: typeof key === "function" ? key(input) : key,
        topics,
        version,
      };
      persist(instance, migrate ? { ...config, migrate } : config);
    },
  };
}
