import type { DurableHost } from "../durable/host/durable_host.ts";
import type { ActorEntry } from "./entries.ts";
import { call } from "./requests.ts";

/** Far below what a row may have. */
const GROUP_CHARACTERS = 50_000;

/**
 * The actors of one import, in bounded memory: each group that is full is stored beside the first actor
 * of the next. So they are read from the last group to the first.
 */
export class StagedActors {
  readonly #host: DurableHost;
  readonly #name: string;
  #group: ActorEntry[] = [];
  #characters = 0;
  /** How many groups there are before this one. */
  #stored = 0;

  constructor(host: DurableHost, file: string) {
    this.#host = host;
    // A later run of the same file writes over most of what a killed one has left.
    this.#name = `roll ${file}`;
  }

  async add(entry: ActorEntry): Promise<void> {
    const full = this.#characters > GROUP_CHARACTERS ? this.#group : undefined;
    if (full) [this.#group, this.#characters] = [[], 0];
    this.#group.push(entry);
    this.#characters += entry.actor.length + 40;
    if (!full) return;
    this.#stored++;
    await call(this.#host, entry.actor, "note", { name: this.#name, text: JSON.stringify(full) });
  }

  /** With `last`, what is stored of it is removed on the way. */
  async *entries(last?: boolean): AsyncGenerator<ActorEntry> {
    const name = this.#name;
    for (let group = this.#group, left = this.#stored;; left--) {
      yield* group;
      if (!left) return;
      const { actor } = group[0]!;
      const text = await call(this.#host, actor, "note", { name });
      if (text === null) throw new Error("Another import of this file is under way.");
      if (last) await call(this.#host, actor, "note", { name, text: null });
      group = JSON.parse(text);
    }
  }
}
