// The seam between an actor and what it declares under `data`: collections, or a SQL database.
//
// A `Source` is a declaration, shared by all actors of a type. Each instance opens it once, with a
// `DataHost` if the actor is durable, and gets an `OpenSource`, which has three kinds of view:
//
// - `view`, for handlers. A write is made at once, and a durable host commits it with the state.
// - `begin().view`, for one run of an atomic handler. Its writes are its own until `apply`.
// - `reading(reads)`, for live asks. A write throws, and each read is added to `reads`.
//
// A source tells its `Watch` of each write in the step in which the write is made, so of an atomic
// handler's in `apply`. That is before the commit: as with the state, whatever is made from a read
// has to wait in the journal before anyone sees it. `reads.ts` says how reads and writes are named.
import type { EncodeHooks } from "../values/encode.ts";
import type { Json } from "../values/json.ts";
import type { Reads, Watch } from "./reads.ts";

export interface Source<View = unknown> {
  /** Stored with its record, so that one kind of source never opens another's. */
  readonly kind: string;
  /** Throws, having written nothing, if it cannot work here or with what is stored. */
  open(place: Place): OpenSource<View>;
}

/** Where a source is opened. */
export interface Place {
  /** Its key in `data`. */
  readonly name: string;
  readonly watch: Watch;
  /** For encoding values. */
  readonly losses: EncodeHooks;
  /** Unset in a plain system. */
  readonly host?: DataHost | undefined;
  /** In a plain system: the source of this name and kind in the actor that this one replaces. */
  readonly replaces?: OpenSource | undefined;
}

export interface OpenSource<View = unknown> {
  readonly view: View;
  reading(reads: Reads): View;
  /** `late` takes each write that is made through the view after `end`, and makes it or drops it. */
  begin(late: (write: () => void) => void): PendingWrites<View>;
  /** Set if it was opened with a host. */
  readonly part?: DataPart | undefined;
}

/** One run of an atomic handler, in one source. */
export interface PendingWrites<View = unknown> {
  readonly view: View;
  /** How many writes it has made. */
  readonly writes: number;
  /** It has written, and somebody else has changed what it had read. The handler must run again. */
  readonly overtaken: boolean;
  /** Set if its writes cannot be kept. The handler then fails with this. */
  readonly failure?: Error | undefined;
  /** The run is over, whether or not `apply` follows. */
  end(): void;
  /** Makes the writes. It cannot fail. */
  apply(): void;
}

/** What a source keeps in the one row that is loaded with its actor. */
export interface SourceRecord {
  /** The prefixes of its keys among the actor's `DataRows`. Rows that no record claims are dropped. */
  readonly spaces: readonly string[];
  /** Nothing is lost if the source is taken out of the definition. */
  readonly empty: boolean;
  readonly content: Json;
}

/** An actor's committed rows that stay in the store. Keys are printable ASCII, below `END`. */
export interface DataRows {
  range(
    range: { from: string; to: string; reverse?: boolean | undefined; limit: number },
  ): Promise<[key: string, text: string][]>;
  get(keys: readonly string[]): Promise<(string | undefined)[]>;
}

/** Above every character of a key, so `prefix + END` bounds all the keys with that prefix. */
export const END = "~";

/** A durable actor, as one of its sources sees it. */
export interface DataHost {
  readonly actor: string;
  /** The host's `ActorStore`, for a source that can make more of some stores than rows. */
  readonly store: object;
  /** The other names that are declared, or stored, with its kind. */
  readonly others: readonly string[];
  /** The `content` of its last committed record. */
  readonly stored: Json | undefined;
  /** Unset in `onErase`, when nothing is committed, so that work in the background stands still. */
  readonly commits: boolean;
  /** Notes a write by the actor's code. `undo` is called, latest first, if it is not to be kept. */
  change(undo: () => void): void;
  /**
   * Runs a read of any number of steps. No batch that is sealed after its start is committed before
   * its end, so the rows change only by the one commit that may be in flight already.
   */
  read<Result>(work: (rows: DataRows) => Promise<Result>): Promise<Result>;
  /** No batch of any actor is sealed until `release`. One that was sealed before is `inFlight`. */
  pause(): { readonly inFlight: Promise<void> | undefined; release(): void };
  /** Resolves when all that the actor has done so far is committed, or never will be. */
  committed(): Promise<unknown>;
  /** Throws once the instance has ended, or has lost a write, so that its reads would be wrong. */
  expectOpen(): void;
  /** Has `seal` called, again and again for as long as the part is `busy`. */
  proceed(): void;
  report(error: unknown): void;
}

/** A source, as its durable host sees it. */
export interface DataPart {
  /** Whether it has work in the background. It does one step of that in each commit. */
  readonly busy: boolean;
  /** Awaited before any hook or handler runs. If it rejects, the actor cannot start. */
  load?(): Promise<void>;
  /** The actor exists, from the next commit on at the latest. Not called for `onErase`. */
  begin?(): void;
  /** Called as a batch is sealed. Takes the writes so far; `undefined` if there is nothing to store. */
  seal(): SealedWrites | undefined;
  /** The instance has ended. */
  close(reason: Error): void;
}

export interface SealedWrites {
  /**
   * Adds its rows to `changes`, where `null` deletes one. No commit is in flight meanwhile. A step of
   * background work may read or write about `share` rows.
   */
  prepare(
    rows: DataRows,
    changes: Map<string, string | null>,
    share: number,
  ): Promise<SourceRecord>;
  /** Those changes are committed. */
  committed(): void;
  /** They are not, or it is not known. */
  failed?(): void;
}
