import { messageOf } from "../../../core/base/result.ts";
import { withRetries } from "./retry.ts";

const REQUEST_MS = 10_000;

/** Where the engine is, as rivetkit has worked it out from options and variables. */
export interface EngineAddress {
  readonly endpoint: string;
  readonly token: string | undefined;
  readonly namespace: string;
}

/** A runner, as the engine sees it. */
export interface RunnerRecord {
  readonly key: string;
  readonly create_ts: number;
  readonly last_ping_ts: number;
  readonly connected: boolean;
  readonly stopping: boolean;
}

/** The little of the engine's HTTP API that rivetkit's client does not offer. */
export interface EngineApi {
  /** Rejects, with the cause, if a runner could not join. */
  check(): Promise<void>;
  runners(): Promise<RunnerRecord[]>;
  /** The ids of all of our actors, a page at a time. */
  actors(): AsyncIterable<string[]>;
}

interface Page {
  actors?: { actor_id: string }[];
  nodes?: RunnerRecord[];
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

  return {
    check: async () => void await get("actors", { name, limit: "1" }),
    runners: async () => (await get(`pools/${encodeURIComponent(pool)}/nodes`, {})).nodes ?? [],
    async *actors() {
      for (let cursor: string | null | undefined = ""; typeof cursor === "string";) {
        const page: Page = await get("actors", { name, limit: "16", ...cursor && { cursor } });
        if (!page.actors?.length) return;
        yield page.actors.map(({ actor_id }) => actor_id);
        cursor = page.pagination?.cursor;
      }
    },
  };
}
