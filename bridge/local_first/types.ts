import type { ActorError } from "../../core/base/result.ts";
import type { AsksOf, PayloadOf } from "../../core/base/types.ts";
import type { ActorKey } from "../../core/durable/key.ts";

/** A listed ask that has failed or been refused. An older version of the application may have made it. */
export interface RejectedAsk {
  /** The actor's type. */
  readonly type: string;
  /** The actor's key. */
  readonly key: ActorKey;
  /** The ask's name. */
  readonly asktype: string;
  /** What it was made with. */
  readonly payload: unknown;
  /** Why. With `INTERRUPTED`, it may have taken effect. */
  readonly error: ActorError;
}

/** An ask that the server's values do not include yet. Checking `asktype` narrows `payload`. */
export type UnconfirmedAsk<Asks> = {
  [Name in keyof Asks & string]: {
    readonly asktype: Name;
    readonly payload: PayloadOf<Asks[Name]>;
  };
}[keyof Asks & string];

/** Options of `localFirst`. */
export interface LocalFirstOptions<Actors> {
  /** Names the IndexedDB database. Without it, nothing outlasts the page. */
  name?: string | undefined;
  /** Classes from `defineActor`, by type. They need not be the server's. */
  actors: Actors;
  /** By type, the asks that run at once in the page, and that are queued until the server has answered. */
  predict: { [Type in keyof NoInfer<Actors>]?: readonly (keyof AsksOf<Actors[Type]> & string)[] };
  /** Told, in one tab, of each listed ask that ends in an error. By default the client's `onError` is. */
  onRejected?: ((rejected: RejectedAsk) => unknown) | undefined;
  /** The `id` of whoever is signed in. Offline, a page with cookies, or with a new token, needs it. */
  callerId?: string | undefined;
}
