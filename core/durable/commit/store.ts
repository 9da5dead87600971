/** What a store holds for one actor. */
export interface StoredActor {
  /** Texts by key. Empty for an actor that has stored nothing. */
  readonly rows: Map<string, string>;
  /** When the actor has work to do, in epoch milliseconds. */
  readonly wakeAt: number | undefined;
}

/** One actor's part of a commit. */
export interface ActorChange {
  /** The actor's id. */
  readonly actor: string;
  /** The rows to write; `null` deletes one. */
  readonly rows: ReadonlyMap<string, string | null>;
  /** Replaces the stored time. */
  readonly wakeAt: number | undefined;
  /** True if that is the stored time already, so that it need not be written. */
  readonly sameWakeAt?: boolean;
}

/** Which rows `readRange` gives. */
export interface RowRange {
  /** The lowest key. */
  readonly from: string;
  /** The keys are below this. */
  readonly to: string;
  /** From the highest down. */
  readonly reverse?: boolean | undefined;
  /** How many at most, from 1. */
  readonly limit: number;
  /** The texts are not needed, and may be given as empty. */
  readonly keysOnly?: boolean | undefined;
}

/** No actor's id starts so, since a percent sign in a type's name is escaped. */
const DATA = "%data/";

/** The id under which an actor has the rows that are not loaded with it. They are never `read` whole. */
export function dataId(actor: string): string {
  return DATA + actor;
}

/** The inverse of `dataId`. `undefined` for any other id. */
export function ownerOfData(id: string): string | undefined {
  return id.startsWith(DATA) ? id.slice(DATA.length) : undefined;
}

/** A store as it was at one moment. */
export interface StoreSnapshot {
  /** The first `limit` ids above `after` that have any row, in an order of the store's own. */
  ids(after: string, limit: number): Promise<string[]>;
  /** As a store's. */
  read(actor: string): Promise<StoredActor>;
  /** As a store's. */
  readRange(id: string, range: RowRange): Promise<[key: string, text: string][]>;
  /** Releases what it holds. */
  close(): void;
}

/** Where durable actors keep their rows. A store knows nothing of their texts. */
export interface ActorStore {
  /** Makes the caller the only writer, and returns an epoch higher than any before. */
  claim(): Promise<number>;
  /** All that is committed for the actor. */
  read(actor: string): Promise<StoredActor>;
  /**
   * Writes all the changes or none, and resolves to `true` once they would survive a kill. If
   * `epoch` is no longer the last one claimed, it writes nothing and resolves to `false`.
   */
  commit(epoch: number, changes: readonly ActorChange[]): Promise<boolean>;
  /** The actors to wake later than `after` and up to `until`, and the first time beyond that. */
  due(after: number, until: number): Promise<{ actors: string[]; next: number | undefined }>;
  /**
   * The first `limit` ids that have a row named `meta`, from `first` up to and including all that
   * start with `last`. They ascend by UTF-16 code units or by code points, whichever the store
   * compares by: the host makes one key order of either. Only `host.list` needs it.
   */
  list?(first: string, last: string, limit: number): Promise<string[]>;
  /**
   * The first committed rows of an id in a range of keys, in order. Those keys are printable ASCII.
   * Only collections need it.
   */
  readRange?(id: string, range: RowRange): Promise<[key: string, text: string][]>;
  /** The committed text under each of these keys, if there is one. Only collections need it. */
  readKeys?(id: string, keys: readonly string[]): Promise<(string | undefined)[]>;
  /**
   * All that is committed now, which later commits do not change. It also works on a store that is
   * closed. Only `exportActors` needs it.
   */
  snapshot?(): Promise<StoreSnapshot>;
  /** Releases the store's handles. A later `claim` opens it again. */
  close(): void | Promise<void>;
}
