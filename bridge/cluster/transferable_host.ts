import { META } from "../../core/durable/commit/rows.ts";
import type { ActorChange, ActorStore } from "../../core/durable/commit/store.ts";
import type { HostOptions } from "../../core/durable/host/host_options.ts";
import { durableId, parseDurableId } from "../../core/durable/key.ts";
import { hasContent } from "../../core/transfer/dump.ts";
import { serveTransfers } from "../../core/transfer/host/serve.ts";
import { REMAINS } from "../../core/transfer/requests.ts";
import type { ActorResult } from "../../core/base/result.ts";
import type { KeyIndex } from "./key_index.ts";
import type { KeyNote } from "./key_shard.ts";
import { type Platform, SingleActorHost } from "./single_actor_host.ts";
import { HOST, hostRecord } from "./stored_wait.ts";

/** The host's row in which an erased actor's last entry in the index is kept. */
const CREATED = "created";

/** The version of an entry in the index is the time at which its actor was created, or erased. */
async function createdAt(store: ActorStore): Promise<number> {
  const { rows } = await store.read(HOST);
  const { exists, version } = hostRecord<KeyNote>(rows, "listing", 1);
  return (exists ? version : hostRecord<KeyNote>(rows, CREATED, 1).version) ?? Date.now();
}

async function keepingCreation(store: ActorStore): Promise<ActorChange> {
  const text = JSON.stringify({ greenroom: 1, version: await createdAt(store) });
  return { actor: HOST, rows: new Map([[CREATED, text]]), wakeAt: undefined };
}

async function ageOf(store: ActorStore, actor: string): Promise<number | null> {
  return hasContent(await store.read(actor)) ? Date.now() - await createdAt(store) : null;
}

/**
 * Has the key index list an erased actor for as long as it has rows, such as its outbox, so that an
 * export finds them. That note goes before the note of the erasure, and is sent again with it. The note
 * that they are gone is sent once: if it is lost, an export only looks in vain.
 */
class Remains {
  readonly #index: KeyIndex;
  readonly #store: ActorStore;
  /** The actor, while the index may have it. */
  #listed: string | undefined;
  #version = 0;

  constructor(index: KeyIndex, store: ActorStore) {
    this.#index = index;
    this.#store = store;
  }

  get index(): KeyIndex {
    return new Proxy(this.#index, {
      get: (index, name: keyof KeyIndex) =>
        name === "note" ? (note: KeyNote) => this.#forward(note) : index[name].bind(index),
    });
  }

  get store(): ActorStore {
    const store = this.#store;
    return {
      ...store,
      read: async (actor) => {
        const stored = await store.read(actor);
        if (!stored.rows.has(META) && hasContent(stored) && parseDurableId(actor)) {
          this.#listed = actor;
        }
        return stored;
      },
      commit: async (epoch, changes) => {
        const erases = changes.some(({ rows }) => rows.get(META) === null);
        const committed = await store.commit(
          epoch,
          erases ? [...changes, await keepingCreation(store)] : changes,
        );
        const own = committed && changes.find(({ actor }) => actor === this.#listed);
        if (own) await this.#forgetIfGone(own).catch(() => {});
        return committed;
      },
    };
  }

  async announce(actor: string): Promise<void> {
    const [, error] = await this.#note(actor, true, this.#nextVersion());
    if (error) throw error;
  }

  async #forward(note: KeyNote): Promise<ActorResult> {
    if (!note.exists && parseDurableId(note.actor)) {
      // Before the read, so that a note of their end that follows it has a higher one.
      const version = this.#nextVersion();
      const left = await this.store.read(note.actor).then(hasContent, () => true);
      const [, error] = left ? await this.#note(note.actor, true, version) : [];
      if (error) return [null, error];
    }
    return await this.#index.note(note);
  }

  async #forgetIfGone({ actor, rows, wakeAt }: ActorChange): Promise<void> {
    if (!rows.get(META)) {
      const mayBeGone = wakeAt === undefined && [...rows.values()].includes(null);
      if (!mayBeGone || (await this.#store.read(actor)).rows.size) return;
    }
    this.#listed = undefined;
    this.#note(actor, false, this.#nextVersion());
  }

  #nextVersion(): number {
    return this.#version = Math.max(this.#version + 1, Date.now());
  }

  #note(actor: string, exists: boolean, version: number): Promise<ActorResult> {
    return this.#index.note({ actor: durableId(REMAINS, actor), exists, version });
  }
}

/** A `SingleActorHost` whose actor can be exported and imported. */
export function transferableHost(
  options: HostOptions,
  platform: Platform & { readonly keyIndex: KeyIndex },
): SingleActorHost {
  const remains = new Remains(platform.keyIndex, platform.store);
  const host = new SingleActorHost(options, {
    ...platform,
    store: remains.store,
    keyIndex: remains.index,
  });
  serveTransfers(host, {
    announceRemains: (actor) => remains.announce(actor),
    ageOf: (actor) => ageOf(platform.store, actor),
  });
  return host;
}
