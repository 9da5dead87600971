// What is used of the Workers runtime. Its own types are global, and would clash with the DOM's.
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
  transactionSync<T>(action: () => T): T;
  sync(): Promise<void>;
  setAlarm(time: number): Promise<void>;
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

/** Returns a function that opens a socket to an actor's object. Nothing of a client's request goes with it. */
export function dialler(
  env: unknown,
  { binding = "ACTORS" }: BindingOptions,
): (actorid: string) => Promise<SocketLike> {
  expect(env, "env", "the Worker's bindings, which its fetch gets", env);
  const namespace = (env as Record<string, Namespace | undefined>)[binding];
  expect(
    namespace?.idFromName,
    `env.${binding}`,
    "a binding to the class from createDurableObject()",
    namespace,
  );
  return async (actorid) => {
    // A new stub each time: one that has failed stays broken.
    const { webSocket, status } = await namespace.get(namespace.idFromName(actorid))
      .fetch("https://greenroom.invalid/", { headers: { upgrade: "websocket" } });
    if (!webSocket) {
      throw new Error(
        `The Durable Object answered ${status}. Is env.${binding} the class from createDurableObject()?`,
      );
    }
    webSocket.accept();
    return webSocket;
  };
}
