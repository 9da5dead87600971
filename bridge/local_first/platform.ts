import type { Database } from "./database.ts";
import { indexedDatabase } from "./indexeddb.ts";

/** What the tabs that share a database tell each other. docs/reference/protocol.md describes it. */
export type TabMessage =
  | [kind: "added", queue: string]
  | [kind: "answered", queue: string, number: number, result: string, unmarked: boolean]
  | [kind: "cleared"];

/** What the tabs of one origin have in common. */
export interface Platform {
  readonly database: Database;
  /** Reaches every other tab. */
  post(message: TabMessage): void;
  /**
   * Asks for a lock, or with `steal` takes it. `onChange` is told, later, when it is held and when it has
   * been stolen. Returns a function that gives it up. The browser does that for a tab that ends.
   */
  lock(name: string, steal: boolean, onChange: (held: boolean) => void): () => void;
  /** Set if a lock keeps no other tab out. */
  readonly lockless?: boolean;
  close(): void;
}

export type OpenPlatform = (name: string, onMessage: (message: TabMessage) => void) => Platform;

/** Resolves, once the lock is held, to the function that gives it up. */
export function holdLock(platform: Platform, name: string): Promise<() => void> {
  return new Promise((resolve) => {
    const release = platform.lock(name, false, () => resolve(release));
  });
}

/** Where there are no locks, as on a page served over plain http, every tab sends. Marks make that safe. */
function lock(name: string, steal: boolean, onChange: (held: boolean) => void): () => void {
  const controller = new AbortController();
  const { signal } = controller;
  const tell = (held: boolean) => void (signal.aborted || onChange(held));
  function hold() {
    tell(true);
    return signal.aborted || new Promise((resolve) => signal.addEventListener("abort", resolve));
  }
  const locks = globalThis.navigator?.locks;
  if (!locks) Promise.resolve().then(hold);
  else {
    locks.request(`greenroom-local:${name}`, steal ? { steal } : { signal }, hold)
      .catch((error) => tell(error?.name !== "AbortError"));
  }
  return () => controller.abort();
}

export function openBrowser(name: string, onMessage: (message: TabMessage) => void): Platform {
  const database = indexedDatabase(name);
  let channel = globalThis.BroadcastChannel &&
    new BroadcastChannel(`greenroom-local:${name}`) as BroadcastChannel | undefined;
  if (channel) {
    channel.onmessage = ({ data }) => Array.isArray(data) && onMessage(data as TabMessage);
  }
  return {
    database,
    post: (message) => channel?.postMessage(message),
    lock,
    lockless: !globalThis.navigator?.locks,
    close() {
      channel?.close();
      channel = undefined;
      database.close();
    },
  };
}
