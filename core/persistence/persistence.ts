import { type EncodeHooks, encodeText } from "../values/encode.ts";
import { reportingLosses } from "../values/losses.ts";
import type { Instance, Origin, Persister, TopicValues } from "../actor/instance.ts";
import { expect, expectNames } from "../base/options.ts";
import { messageOf } from "../base/result.ts";
import { maybeChangedInPlace } from "../actor/changed_in_place.ts";
import { currentVersion, resetByMigration, type Versioning } from "../actor/versioning.ts";
import { type Document, documentText, readDocument } from "./document.ts";
import { findSlot, readSlot, slotsOf, type StorageAdapter, type StorageSource } from "./slots.ts";

/** Errors kept for an actor that is not registered yet, and so has no `onError`. */
const MAX_EARLY_ERRORS = 100;

/** What to keep, and where. */
export interface PersistenceConfig<Topic extends string = string> extends Versioning {
  /** In a page, `() => globalThis.localStorage`. `null` or `undefined` turns persistence off. */
  storage: StorageSource;
  /** The storage key. Give each actor its own. */
  key: string;
  /** The retained topics to keep. Default: all. */
  topics?: readonly Topic[] | undefined;
}

/** Keeps one instance's retained values in a `StorageAdapter`. Storage faults never reach it. */
class Persistence implements Persister {
  readonly defaults: Map<string, unknown> = new Map();
  readonly #instance: Instance;
  readonly #storage: StorageAdapter;
  readonly #config: PersistenceConfig;
  /** The key in use, its text when last seen, and that text by topic. */
  #place: { slot: string; text: string | null; texts: Map<string, string> } | undefined;
  /** The instance's values as text, defaults included. */
  readonly #current = new Map<string, string>();
  /** Topics that have changed and are not stored yet. */
  readonly #unsaved = new Set<string>();
  /** Topics whose value came from a snapshot. They are stored only once they change. */
  readonly #borrowed = new Set<string>();
  readonly #hooks: EncodeHooks = reportingLosses(
    this,
    (loss) => this.#report(`Writing "${this.#config.key}"`, loss),
  );
  #migrated = false;
  /** Set while values arrive that are not the actor's own doing, and so are not to be written. */
  #passive = false;

  constructor(
    instance: Instance,
    storage: StorageAdapter,
    config: PersistenceConfig,
  ) {
    this.#instance = instance;
    this.#storage = storage;
    this.#config = config;
    const initial = new Map(instance.retainedValues());
    this.#guard("read", () => this.#load());
    const loaded = [...instance.retainedValues()];
    for (const [topic, value] of loaded) {
      if (!Object.is(value, initial.get(topic))) this.defaults.set(topic, initial.get(topic));
    }
    this.#note(loaded);
    instance.onStop(() => this.#flush());
    if (this.#migrated) this.#guard("write", () => this.#write());
  }

  save(values: TopicValues, patch: object = {}): void {
    // A dead instance must not write over its successor's values.
    if (this.#instance.stopped && !this.#instance.address) return;
    const passive = this.#passive;
    // Subscribers run next, and what they cause is the actor's own doing.
    this.#passive = false;
    const changed = this.#note([...values, ...maybeChangedInPlace(patch, values)]);
    for (const topic of changed) {
      if (passive) this.#borrowed.add(topic);
      else this.#unsaved.add(topic);
    }
    if (!passive) this.#flush();
  }

  admit(
    values: Map<string, unknown>,
    origin: Origin,
    take: (values: Map<string, unknown>) => void,
  ): void {
    const fromSnapshot = origin === "snapshot";
    const before = fromSnapshot ? undefined : origin.persister as Persistence | undefined;
    const samePlace = before && before.#storage === this.#storage &&
      before.#config.key === this.#config.key;
    // A predecessor's values are at least as new as the stored ones, unless those were migrated.
    if (samePlace && !this.#migrated) return take(values);
    const ours = (topic: string) =>
      this.#keeps(topic) &&
      (!fromSnapshot || this.#place?.texts.has(topic) || this.#unsaved.has(topic));
    this.#passive = true;
    try {
      take(new Map([...values].filter(([topic]) => !ours(topic))));
    } finally {
      this.#passive = false;
    }
  }

  read(topic: string): unknown {
    return this.#guard("read", () => {
      const text = readSlot(this.#storage, this.#place?.slot ?? this.#config.key);
      return text === null ? undefined : readDocument(text, this.#config).values.get(topic);
    });
  }

  clear(): void {
    this.#current.clear();
    this.#unsaved.clear();
    this.#guard("clear", () => {
      for (const slot of slotsOf(this.#config.key)) this.#storage.removeItem(slot);
      this.#place = { slot: this.#config.key, text: null, texts: new Map() };
    });
  }

  #keeps(topic: string): boolean {
    return !this.#instance.model?.derived.has(topic) &&
      (this.#config.topics?.includes(topic) ?? true);
  }

  /** Encodes the values that are kept, and returns the topics whose text has changed. */
  #note(values: TopicValues): string[] {
    return values.flatMap(([topic, value]) => {
      const text = this.#keeps(topic) &&
        this.#guard("write", () => encodeText(value, topic, this.#hooks));
      if (!text || text === this.#current.get(topic)) return [];
      this.#current.set(topic, text);
      return [topic];
    });
  }

  #load(): void {
    this.#locate((document) => {
      const leftOut = document.leftOut.filter((topic) => this.#keeps(topic));
      const warning = resetByMigration(leftOut, this.#instance);
      // A computed value that throws on these makes them unreadable too.
      this.#instance.adopt(
        new Map([...document.values].filter(([topic]) => this.#keeps(topic))),
        "snapshot",
      );
      this.#migrated = document.migrated;
      if (warning) this.#report(`In "${this.#config.key}"`, warning);
    });
  }

  #locate(accept: (document: Document) => void) {
    const { slot, text, content } = findSlot(this.#storage, this.#config.key, (text) => {
      const document = readDocument(text, this.#config);
      accept(document);
      return document.texts;
    }, (slot, cause) => this.#report(`Cannot read "${slot}", which is left as it is`, cause));
    return this.#place = { slot, text, texts: content ?? new Map<string, string>() };
  }

  #flush(): void {
    if (this.#unsaved.size) this.#guard("write", () => this.#write());
  }

  #write(): void {
    let place = this.#place;
    if (!place) {
      place = this.#locate(() => {
        throw new Error("The actor started without it, because storage failed.");
      });
    } else if (readSlot(this.#storage, place.slot) !== place.text) {
      // Another tab wrote. Its topics stay, apart from those that changed here.
      place = this.#locate(() => {});
    }
    const texts = new Map(place.texts);
    for (const [topic, text] of this.#current) {
      if (this.#unsaved.has(topic) || !(texts.has(topic) || this.#borrowed.has(topic))) {
        texts.set(topic, text);
      }
    }
    const text = documentText(currentVersion(this.#config), texts);
    const outcome: unknown = text !== place.text && this.#storage.setItem(place.slot, text);
    // An adapter should not be async, but if it is, its failure must still be heard.
    (outcome as Promise<void> | undefined)?.catch?.((cause) =>
      this.#report(`Cannot write "${place.slot}"`, cause)
    );
    this.#place = { slot: place.slot, text, texts };
    this.#unsaved.clear();
  }

  #guard<T>(verb: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (cause) {
      this.#report(`Cannot ${verb} "${this.#config.key}"`, cause);
    }
  }

  #report(what: string, cause: unknown): void {
    if ((this.#instance.deferred?.length ?? 0) >= MAX_EARLY_ERRORS) return;
    const error = new Error(`${what}: ${messageOf(cause)}`, { cause });
    this.#instance.whenAttached((address) => address.report(error, "persistence"));
  }
}

export type { Persistence };

/** The denials that have been reported. One concerns the whole page, however many actors meet it. */
const denials = /* @__PURE__ */ new Set<string>();

/** The storage, or nothing if there is none or the page may not use it. */
function openStorage(source: StorageSource, instance: Instance): StorageAdapter | null | undefined {
  try {
    return typeof source === "function" ? source() : source;
  } catch (cause) {
    const message = `Storage cannot be used here, so state stays in memory: ${messageOf(cause)}`;
    instance.whenAttached((address) => {
      if (denials.has(message)) return;
      denials.add(message);
      address.report(new Error(message, { cause }), "persistence");
    });
  }
}

/** Checks the config, loads the stored values into the instance, and keeps them from then on. */
export function persist(
  instance: Instance,
  config: PersistenceConfig,
): Persistence | undefined {
  const { key, topics = [] } = config;
  expect(key && typeof key === "string", "key", "a string that is not empty", key);
  expectNames(topics, "topics");
  currentVersion(config);
  const storage = openStorage(config.storage, instance);
  if (!storage) return;
  expect(typeof storage === "object", "storage", "an object such as localStorage", storage);
  return instance.persister = new Persistence(instance, storage, config);
}
