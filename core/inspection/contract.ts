// All that a server and an inspector know of each other.
import type { ActorError } from "../base/result.ts";
import type { Caller } from "../base/types.ts";
import type { ActorTypes, DurableHost } from "../durable/host/durable_host.ts";
import type { HostedActors } from "../durable/ref.ts";
import type { Json } from "../values/json.ts";
import type { MarkQuery, MarkRow } from "./problem_rows.ts";

// A function, since TypeScript then infers `Who` after the server's `authenticate`, and one that is
// written as a method, so that options with any `Who` are options with a `Caller`.
/** What `inspector()` gives, and a server's `inspector` option takes. Calling it is not public API. */
export type Inspector<Who = Caller> = {
  attach(server: never, caller?: Who): { serve: unknown };
}["attach"];

/** What a cluster knows of all its actors together. Both reject if it cannot be reached. */
export interface ClusterIndex {
  marks(query: MarkQuery): Promise<MarkRow[]>;
  /** The actors that are being looked at, after adding this one. */
  watched(actor?: string): Promise<string[]>;
}

/** What an `Inspector` is called with. */
export interface InspectedServer {
  readonly host: DurableHost;
  readonly cluster: ClusterIndex | undefined;
  readonly actors: ActorTypes;
  readonly refs: HostedActors<ActorTypes>;
  /** By the server's own rule. */
  authenticate(request: Request): Promise<Caller | undefined>;
  /** These two throw what `failed` makes a response of. */
  idOf(type: string, key: string): string;
  readJson(request: Request): Promise<Json | undefined>;
  succeeded(json: string): Response;
  /** By default with the status that its code has in the HTTP API. */
  refused(error: ActorError, status?: number): Response;
  failed(thrown: unknown): Response;
  /** Counts a response that streams among the connections, until the function that it returns is called. */
  keepOpen(hangUp: () => void): () => void;
}

/** What a server's `authorize` has refused. */
export interface Denial {
  readonly actorid: string;
  readonly action: string;
  readonly name: string;
  readonly caller: Caller;
  readonly error: ActorError;
}

/** What an `Inspector` returns. */
export interface AttachedInspector {
  /** Unset unless the request is the inspector's. The promise never rejects. */
  serve(request: Request): Promise<Response> | undefined;
  /** A promise, if there is one, has to be waited for, and never rejects. */
  denied(denial: Denial): Promise<void> | undefined;
}
