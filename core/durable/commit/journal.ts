import type { ActorError } from "../../base/result.ts";
import type { Committer, Contributor, Sealed } from "./committer.ts";
import type { Row } from "./rows.ts";
import type { ActorChange } from "./store.ts";

export interface Entry {
  readonly rows?: readonly Row[] | undefined;
  /** Called once this and all before it are committed, or with the reason why they never will be. */
  readonly release?: ((error?: ActorError) => void) | undefined;
  /** Takes it back in memory, if it is discarded. */
  readonly undo?: (() => void) | undefined;
}

/** Changes that depend on what is stored. They are worked out after the seal, and before the commit. */
export interface Preparation {
  /** Whether it has background work, and so takes a share of the rows that a batch allows for that. */
  readonly steps: boolean;
  /** Adds to the actor's `rows`. Gives changes under other ids, and whether work is left. */
  prepare(
    rows: Map<string, string | null>,
    share: number,
  ): Promise<{ more: ActorChange[]; busy: boolean }>;
  /** Called before anything in the batch is released. */
  done(error?: ActorError): void;
}

export interface JournalOwner {
  /** See `Contributor`. */
  isQuiet(): boolean;
  /** Adds whatever has to be in the same commit as the entries so far. Returns the time to wake. */
  beforeSeal(): number | undefined;
  /** Called after `beforeSeal`. */
  preparation?(): Preparation | undefined;
  /** A commit has failed, so what the actor has in memory is ahead of the store. */
  commitFailed(error: ActorError): void;
}

/** For an entry that has to wait for a commit, though its rows come from elsewhere. */
export const NO_ROWS: readonly Row[] = [];

/** One actor's changes, replies and publishes, in order, until they are committed. */
export class Journal implements Contributor {
  /** Set once what is added will never be committed. */
  failure: ActorError | undefined;
  /** The wake time that the store has. */
  wakeAt: number | undefined;
  /** How many entries there have been; a position for `discardFrom`. */
  length = 0;
  readonly #actor: string;
  readonly #committer: Pick<Committer, "mark">;
  readonly #owner: JournalOwner;
  #entries: Entry[] = [];
  #committing = false;

  constructor(
    actor: string,
    wakeAt: number | undefined,
    committer: Pick<Committer, "mark">,
    owner: JournalOwner,
  ) {
    this.#actor = actor;
    this.wakeAt = wakeAt;
    this.#committer = committer;
    this.#owner = owner;
  }

  get idle(): boolean {
    return !this.#committing && !this.#entries.length;
  }

  /** An entry with `rows`, even none, waits for a batch; one without, only for what is before it. */
  add(entry: Entry): void {
    if (this.failure || (!entry.rows && this.idle)) return entry.release?.(this.failure);
    this.length++;
    if (this.#entries.push(entry) === 1) this.#committer.mark(this);
  }

  /** While the batch is being sealed: for what has to happen before anything in it is released. */
  addFirst(release: Entry["release"]): void {
    this.length++;
    this.#entries.unshift({ release });
  }

  /** Resolves, to the error if there is one, when all that has been added is committed. */
  committed(rows?: readonly Row[]): Promise<ActorError | undefined> {
    return new Promise((release) => this.add({ rows, release }));
  }

  /** Takes back the entries from `position` on, as far as they are not in a commit yet. */
  discardFrom(position: number, error: ActorError): boolean {
    const discarded = this.#entries.splice(
      Math.max(0, this.#entries.length - (this.length - position)),
    );
    this.length -= discarded.length;
    for (const entry of [...discarded].reverse()) entry.undo?.();
    for (const entry of discarded) entry.release?.(error);
    return discarded.length > 0;
  }

  fail(error: ActorError): void {
    this.failure ??= error;
    this.discardFrom(0, error);
  }

  isQuiet(): boolean {
    return !!this.failure || this.#owner.isQuiet();
  }

  seal(): Sealed {
    let wakeAt = this.failure ? this.wakeAt : this.#owner.beforeSeal();
    const preparation = this.failure ? undefined : this.#owner.preparation?.();
    const entries = this.#entries;
    const rows = new Map<string, string | null>();
    for (const entry of entries) entry.rows?.forEach((row) => rows.set(row[0], row[1]));
    this.#entries = [];
    this.#committing = true;
    return {
      change: this.#changeOf(rows, wakeAt),
      later: preparation && {
        steps: preparation.steps,
        changes: async (share) => {
          const { more, busy } = await preparation.prepare(rows, share);
          if (busy) wakeAt = 0;
          // A platform's alarm follows the actor's own change, so that comes with any other.
          const own = this.#changeOf(rows, wakeAt, more.length > 0);
          return own ? [own, ...more] : [];
        },
      },
      done: (error) => {
        if (error) this.failure ??= error;
        else this.wakeAt = wakeAt;
        preparation?.done(error);
        // Still committing, so that what a subscriber causes is released after these.
        for (const entry of entries) entry.release?.(error);
        this.#committing = false;
        if (!error) return;
        this.fail(error);
        this.#owner.commitFailed(error);
      },
    };
  }

  #changeOf(
    rows: ActorChange["rows"],
    wakeAt: number | undefined,
    needed?: boolean,
  ): ActorChange | undefined {
    const sameWakeAt = wakeAt === this.wakeAt;
    return rows.size || !sameWakeAt || needed
      ? { actor: this.#actor, rows, wakeAt, sameWakeAt }
      : undefined;
  }
}
