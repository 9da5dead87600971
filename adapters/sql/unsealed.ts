import type { DataHost } from "../../core/data/source.ts";

/** A write, from the step in which the actor's code makes it. */
export interface Write {
  /** Called as it runs. False if it has been taken back, and must not. */
  start(): boolean;
}

interface Entry {
  ran: boolean;
  undone: boolean;
}

/** The writes in the actor's journal that are in no batch yet. */
export class Unsealed {
  readonly #host: DataHost;
  readonly #onUndone: () => void;
  readonly #entries = new Set<Entry>();
  /** Set once a crash has taken back a write that had run. The database is then ahead for good. */
  spoiled = false;

  constructor(host: DataHost, onUndone: () => void) {
    this.#host = host;
    this.#onUndone = onUndone;
  }

  get size(): number {
    return this.#entries.size;
  }

  add(): Write {
    const entry = { ran: false, undone: false };
    this.#note(entry);
    return {
      start: () => {
        // It has waited through a seal, and so belongs to the next batch.
        if (!entry.undone && !this.#entries.has(entry)) this.#note(entry);
        return entry.ran = !entry.undone;
      },
    };
  }

  /** A batch is sealed. Returns whether any of its writes has run. */
  take(): boolean {
    let ran = false;
    for (const entry of this.#entries) ran ||= entry.ran;
    this.#entries.clear();
    return ran;
  }

  #note(entry: Entry): void {
    this.#entries.add(entry);
    this.#host.change(() => {
      entry.undone = true;
      this.spoiled ||= entry.ran;
      this.#entries.delete(entry);
      this.#onUndone();
    });
  }
}
