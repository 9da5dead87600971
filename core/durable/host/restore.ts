import type { Actor } from "../../actor/actor.ts";
import { decode } from "../../values/decode.ts";
import { freshInstance, type Instance } from "../../actor/instance.ts";
import { currentVersion, upgrade, type Versioning } from "../../actor/versioning.ts";
import { metaRow, readMeta, type Row, rowKey, rowsOf } from "../commit/rows.ts";

/** Any `Actor` class. A static `version` and `migrate` upgrade its stored state. */
export type DurableClass = (new (input: never) => Actor<unknown, unknown>) & Versioning;

export interface Restored {
  /** Has the stored values, and is not started. */
  readonly instance: Instance;
  /** What creating or migrating it changes, apart from its values. */
  readonly rows: Row[];
}

export function instantiate(Class: DurableClass, input: unknown): Instance {
  const instance = freshInstance(new Class(input as never));
  // The store takes the place of any persistence that the actor has set up for itself.
  instance.persister = undefined;
  return instance;
}

/** Makes the actor from its rows, or from `input` if there are none. Throws with the cause. */
export function restore(Class: DurableClass, rows: Map<string, string>, input: unknown): Restored {
  const version = currentVersion(Class);
  const meta = readMeta(rows);
  if (!meta) return { instance: instantiate(Class, input), rows: [metaRow({ version, input })] };

  const stored = [...rowsOf(rows, "topic")].map(([topic, json]) => [topic, decode(json)] as const);
  const values = new Map(Object.entries(upgrade(Object.fromEntries(stored), meta.version, Class)));
  const instance = instantiate(Class, meta.input);
  instance.adopt(values, "snapshot");
  if (meta.version === version) return { instance, rows: [] };
  const dropped = stored.filter(([topic]) => !values.has(topic)).map((
    [topic],
  ): Row => [rowKey("topic", topic), null]);
  return { instance, rows: [metaRow({ version, input: meta.input }), ...dropped] };
}
