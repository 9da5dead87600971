import { isPlainObject } from "../values/json.ts";
import { expect, expectFunction } from "../base/options.ts";
import { messageOf } from "../base/result.ts";
import type { Instance } from "./instance.ts";

/** How stored state of an older shape is brought up to date. */
export interface Versioning {
  /** The version of the state's shape, from 1, which is the default. */
  version?: number | undefined;
  /** Gets the stored values by topic, and returns this version's. */
  migrate?(state: unknown, fromVersion: number): object;
}

/** The version that the code writes. Throws if the options make no sense. */
export function currentVersion({ version = 1, migrate }: Versioning): number {
  expect(Number.isInteger(version) && version > 0, "version", "a whole number above 0", version);
  if (migrate) expectFunction(migrate, "migrate");
  return version;
}

/** Stored state in the code's version. Throws, with the cause, if it cannot be had. */
export function upgrade(
  state: unknown,
  from: number,
  versioning: Versioning,
): Record<string, unknown> {
  const version = currentVersion(versioning);
  if (from !== version) {
    const gap = `It has version ${from} and the code has version ${version}`;
    if (from > version) throw new Error(`${gap}, which is older.`);
    if (!versioning.migrate) throw new Error(`${gap}, with no migrate function.`);
    try {
      state = versioning.migrate(state, from);
    } catch (cause) {
      throw new Error(`migrate threw for version ${from}: ${messageOf(cause)}`, { cause });
    }
  }
  expect(
    isPlainObject(state),
    from === version ? "The state" : "The result of migrate",
    "a plain object",
    state,
  );
  return state;
}

/** The error to report if some of the stored topics that `migrate` left out are still in the new instance. */
export function resetByMigration(
  leftOut: string[],
  instance: Instance,
  advice = "",
): Error | undefined {
  const initial = instance.retainedValues();
  const reset = leftOut.filter((topic) =>
    initial.has(topic) && !instance.model?.derived.has(topic)
  );
  if (!reset.length) return;
  const names = reset.map((topic) => JSON.stringify(topic)).join(", ");
  return new Error(
    `migrate left out ${names}, which the new state still has, and which is now reset. Return each key that is to be kept, as in { ...old, changed }. ${advice}`
      .trim(),
  );
}
