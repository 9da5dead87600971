import type { Actor } from "../../actor/actor.ts";
import { messageOf } from "../../base/result.ts";
import { decode } from "../../values/decode.ts";
import { freshInstance, type Instance } from "../../actor/instance.ts";
import { encode, type EncodeHooks } from "../../values/encode.ts";
import {
  currentVersion,
  resetByMigration,
  upgrade,
  type Versioning,
} from "../../actor/versioning.ts";
import { BACKUP, type Backup, META, metaRow, readMeta, type Row } from "../commit/rows.ts";
import type { StateBeforeMigration } from "../ref.ts";
import { readTopics, type StoredTopic } from "../parts/topic_rows.ts";

/** Any `Actor` class. A static `version` and `migrate` upgrade its stored state. */
export type DurableClass = (new (input: never) => Actor<unknown, unknown>) & Versioning;

/** What a class of the library's own has under `INTERNALS` if it repeats topics' values elsewhere. */
export interface TopicCopies {
  /** Each reply has these topics' values as fields of the same names. */
  readonly fields: readonly string[];
  /** A topic that has them too, with more that only the server needs. */
  readonly whole: string;
}

export interface Restored {
  /** Has the stored values, and is not started. */
  readonly instance: Instance;
  readonly stored: Map<string, StoredTopic>;
  /** The text of its meta row. */
  readonly meta: string;
  /** Set if it had no meta row. */
  readonly created?: boolean;
  /** What creating or migrating it changes, apart from its values. */
  readonly rows: Row[];
  /** Set if `migrate` has left out values that the new state still has. */
  readonly warning?: Error | undefined;
}

const copyOf = (value: unknown, topic: string, hooks: EncodeHooks) =>
  decode(encode(value, topic, hooks));

export function instantiate(Class: DurableClass, input: unknown): Instance {
  const instance = freshInstance(new Class(input as never));
  // The store takes the place of any persistence that the actor has set up for itself.
  instance.persister = undefined;
  instance.model?.makeDurable?.();
  return instance;
}

function revive(Class: DurableClass, input: unknown): Instance {
  try {
    return instantiate(Class, input);
  } catch (cause) {
    if (input === undefined) throw cause;
    const hint =
      "Its state() or constructor runs on each wake, with the input that the actor was created with.";
    throw new Error(`${messageOf(cause)} (${hint})`, { cause });
  }
}

/**
 * Gives the instance the stored values, and copies of its own initial ones. Those may be objects
 * that all actors of the type start from, which a change in place would then reach.
 */
function fill(instance: Instance, stored: Map<string, unknown>, hooks: EncodeHooks): void {
  const { model } = instance;
  const initial = [...instance.retainedValues()].filter(([topic, value]) =>
    typeof value === "object" && value && !model?.derived.has(topic) && (!model || model.editable)
  );
  const copies = initial.filter(([topic]) => !stored.has(topic))
    .map(([topic, value]) => [topic, copyOf(value, topic, hooks)] as const);
  instance.adopt(new Map([...copies, ...stored]), "snapshot");
  if (!model || !initial.length) return;
  // Also when one is set again, as in `c.set(initial)`. Weak, since most are the instance's alone.
  const shared = new WeakSet(initial.map(([, value]) => value as object));
  model.intercept = (patch) => {
    for (const key in patch) {
      if (shared.has(patch[key] as object)) {
        patch = { ...patch, [key]: copyOf(patch[key], key, hooks) };
      }
    }
    return patch;
  };
}

/** Makes the actor from its rows, or from `input` if there are none. Throws with the cause. */
export function restore(
  Class: DurableClass,
  rows: Map<string, string>,
  input: unknown,
  hooks: EncodeHooks,
): Restored {
  const version = currentVersion(Class);
  const meta = readMeta(rows);
  const stored = readTopics(rows);
  const state = () =>
    Object.fromEntries([...stored].map(([topic, { json }]) => [topic, decode(json)]));
  if (!meta || meta.version === version) {
    const instance = meta ? revive(Class, meta.input) : instantiate(Class, input);
    fill(instance, new Map(Object.entries(state())), hooks);
    const created = meta ? undefined : metaRow({ version, input });
    return {
      instance,
      stored,
      meta: created?.[1] ?? rows.get(META)!,
      rows: created ? [created] : [],
      created: !meta,
    };
  }

  const migrated = Object.entries(upgrade(state(), meta.version, Class));
  const values = new Map(migrated.map(([topic, value]) => [topic, copyOf(value, topic, hooks)]));
  const instance = revive(Class, meta.input);
  const dropped = [...stored.keys()].filter((topic) => !values.has(topic));
  const warning = resetByMigration(
    dropped,
    instance,
    "ref.stateBeforeMigration() has the old values.",
  );
  fill(instance, values, hooks);
  const topics = Object.fromEntries([...stored].map(([topic, { json }]) => [topic, json]));
  const raised = metaRow({ version, input: meta.input });
  const backup: Row = [BACKUP, JSON.stringify({ version: meta.version, topics })];
  // A value that `migrate` has left out starts anew, and does not follow from the stored one.
  const removed: Row[] = [];
  for (const topic of dropped) {
    stored.get(topic)!.rows.rewrite(undefined, removed);
    stored.delete(topic);
  }
  return { instance, stored, warning, meta: raised[1]!, rows: [raised, backup, ...removed] };
}

/** `null` for an actor that has never been migrated. */
export function readBackup(rows: Map<string, string>): StateBeforeMigration | null {
  const text = rows.get(BACKUP);
  if (text === undefined) return null;
  const { version, topics } = JSON.parse(text) as Backup;
  const values = Object.entries(topics).map(([topic, json]) => [topic, decode(json)]);
  return { version, state: Object.fromEntries(values) };
}
