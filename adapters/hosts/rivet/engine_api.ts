import { messageOf } from "../../../core/base/result.ts";
import { withRetries } from "./retry.ts";

const REQUEST_MS = 10_000;
const PAGE_LENGTH = 100;

/** Where the engine is, as rivetkit has worked it out from options and variables. */
export interface EngineAddress {
  readonly endpoint: string;
  readonly token: string | undefined;
  readonly namespace: string;
}

/** The little of the engine's HTTP API that rivetkit's client does not offer. */
export interface EngineApi {
  /** Rejects, with the cause, if a runner could not join. */
  check(): Promise<void>;
  /** The keys of the pool's runners. One that was killed stays listed for a while. */
  runners(): Promise<string[]>;
  /** The ids of all of our actors, a page at a time. */
  actors(): AsyncIterable<string[]>;
}

interface Page {
  actors?: { actor_id: string }[];
  nodes?: { key: string }[];
  pagination?: { cursor?: string | null };
}

export function engineApi(
  { endpoint, token, namespace }: EngineAddress,
  name: string,
  pool: string,
  stopped: () => boolean,
): EngineApi {
  /** An engine that answers and is overloaded is waited for. */
  async function get(path: string, query: Record<string, string>): Promise<Page> {
    const url = `${endpoint.replace(/\/$/, "")}/${path}?${new URLSearchParams({
      namespace,
      ...query,
    })}`;
    let busy = false;
    return await withRetries(async () => {
      busy = false;
      const response = await fetch(url, {
        headers: token ? { authorization: `Bearer ${token}` } : {},
        signal: AbortSignal.timeout(REQUEST_MS),
      });
      const body = await response.json().catch(() => undefined);
      // A pool is made by its first runner.
      if (body && (response.ok || (response.status === 404 && path !== "actors"))) return body;
      busy = body?.code === "overloaded" || response.status > 500;
      throw new Error(`It answered ${response.status}. ${body?.message ?? ""}`);
    }, () => !busy || stopped()).catch((cause) => {
      throw new Error(
        `Cannot use the Rivet engine at ${endpoint}, namespace "${namespace}": ${
          messageOf(cause?.cause ?? cause)
        }`,
        { cause },
      );
    });
  }

  /** Only the cursor says where a list ends: a page may be short, or empty. */
  async function* pages(path: string, query?: Record<string, string>): AsyncIterable<Page> {
    let cursor: string | null | undefined;
    do {
      const page = await get(path, { ...query, limit: `${PAGE_LENGTH}`, ...cursor && { cursor } });
      yield page;
      cursor = page.pagination?.cursor === cursor ? undefined : page.pagination?.cursor;
    } while (cursor && !stopped());
    if (cursor) throw new Error("The server was closed before the engine's list had ended.");
  }

  return {
    check: async () => void await get("actors", { name, limit: "1" }),
    async runners() {
      const keys = [];
      for await (const { nodes = [] } of pages(`pools/${encodeURIComponent(pool)}/nodes`)) {
        keys.push(...nodes.map(({ key }) => key));
      }
      return keys;
    },
    async *actors() {
      for await (const { actors = [] } of pages("actors", { name })) {
        yield actors.map(({ actor_id }) => actor_id);
      }
    },
  };
}
