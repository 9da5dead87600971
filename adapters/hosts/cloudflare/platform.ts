// What is used of the Workers runtime. Its own types are global, and would clash with the DOM's.
import { KeyIndex } from "../../../bridge/cluster/key_index.ts";
import type { SocketLike } from "../../../bridge/transports/web_socket.ts";
import { expect } from "../../../core/base/options.ts";
import type { SqlRow } from "../../stores/sql_store.ts";

export interface WorkerSocket extends SocketLike {
  accept(): void;
  close(code?: number): void;
  serializeAttachment(value: string): void;
  deserializeAttachment(): string | null;
}

export interface ObjectStorage {
  readonly sql: { exec(sql: string, ...values: (string | number)[]): { toArray(): SqlRow[] } };
  readonly kv: { list(options: { limit: number }): Iterable<unknown> };
  transactionSync<T>(action: () => T): T;
  sync(): Promise<void>;
  setAlarm(time: number): Promise<void>;
  deleteAll(): Promise<void>;
}

export interface ObjectState {
  readonly storage: ObjectStorage;
  acceptWebSocket(socket: WorkerSocket): void;
  getWebSockets(): WorkerSocket[];
  setWebSocketAutoResponse(pair: unknown): void;
}

interface Namespace {
  idFromName(name: string): unknown;
  get(
    id: unknown,
  ): {
    fetch(url: string, init: RequestInit): Promise<Response & { webSocket: WorkerSocket | null }>;
  };
}

interface Globals {
  WebSocketPair: new () => Record<0 | 1, WorkerSocket>;
  WebSocketRequestResponsePair: new (request: string, response: string) => unknown;
}

/** The option that says where the objects are. */
export interface BindingOptions {
  /** The name under which wrangler's configuration binds the Durable Object class. Default `ACTORS`. */
  binding?: string;
}

/** Our end of a new socket, and the response that hands the other end over. */
export function socketPair(): { socket: WorkerSocket; response: Response } {
  const { 0: webSocket, 1: socket } = new (globalThis as unknown as Globals).WebSocketPair();
  return { socket, response: new Response(null, { status: 101, webSocket } as ResponseInit) };
}

/** Has the runtime answer one text with another, without waking the object. */
export function answerAsleep(state: ObjectState, request: string, response: string): void {
  state.setWebSocketAutoResponse(
    new (globalThis as unknown as Globals).WebSocketRequestResponsePair(request, response),
  );
}

/** Returns a function that makes a request to the object of a name. */
function fetcher(env: unknown, { binding = "ACTORS" }: BindingOptions) {
  expect(env, "env", "the Worker's bindings, which its fetch gets", env);
  const namespace = (env as Record<string, Namespace | undefined>)[binding];
  expect(
    namespace?.idFromName,
    `env.${binding}`,
    "a binding to the class from createDurableObject()",
    namespace,
  );
  return async (name: string, url: string, init: RequestInit, status: number) => {
    // A new stub each time: one that has failed stays broken.
    const response = await namespace.get(namespace.idFromName(name)).fetch(url, init);
    if (response.status === status) return response;
    throw new Error(
      `The Durable Object answered ${response.status}. Is env.${binding} the class from createDurableObject()?`,
    );
  };
}

/** Returns a function that opens a socket to an actor's object. Nothing of a client's request goes with it. */
export function dialler(
  env: unknown,
  options: BindingOptions,
): (actorid: string) => Promise<SocketLike> {
  const fetch = fetcher(env, options);
  return async (actorid) => {
    const init = { headers: { upgrade: "websocket" } };
    const { webSocket } = await fetch(actorid, "https://greenroom.invalid/", init, 101);
    webSocket!.accept();
    return webSocket!;
  };
}

/** What a request to a shard of the key index is addressed to. No request of a client's is passed on. */
export const SHARD_URL = "https://greenroom.invalid/keys";

/** Its shards are objects of the actors' own class. Their names have no slash, and so are no actor's. */
export function keyIndexIn(env: unknown, options: BindingOptions): KeyIndex {
  const fetch = fetcher(env, options);
  return new KeyIndex(async (shard, body, signal) =>
    await (await fetch(`keys ${shard}`, SHARD_URL, { method: "POST", body, signal }, 200)).text()
  );
}
