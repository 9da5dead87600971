import type { Ask } from "../actor/ask.ts";
import { randomId } from "../base/random_id.ts";
import type { ActorResult } from "../base/result.ts";
import { encodeText } from "../values/encode.ts";
import type { RecentAsk } from "./shapes.ts";
import { clip, faultOf, identityOf } from "./summaries.ts";

/** How long after a look an actor's asks are recorded. */
const WATCH_MS = 60_000;

const MAX_WATCHED = 100;
const MAX_ASKS = 200;

/** What is kept of some actors for a while after each look. It sets no timer, which would keep a host in memory. */
export class Expiring<Kept> {
  /** The one that expires first comes first. */
  readonly #all = new Map<string, { kept: Kept; until: number }>();

  get(actor: string): Kept | undefined {
    if (!this.#all.size) return;
    this.#prune();
    return this.#all.get(actor)?.kept;
  }

  ids(): string[] {
    this.#prune();
    return [...this.#all.keys()];
  }

  renew(actor: string, kept: Kept): Kept {
    this.#all.delete(actor);
    this.#all.set(actor, { kept, until: Date.now() + WATCH_MS });
    this.#prune();
    return kept;
  }

  #prune(): void {
    for (const [actor, { until }] of this.#all) {
      if (until > Date.now() && this.#all.size <= MAX_WATCHED) return;
      this.#all.delete(actor);
    }
  }
}

function previewOf(result: unknown): string {
  try {
    return clip(encodeText(result, "result"));
  } catch {
    return "[Not JSON]";
  }
}

/** One actor, while somebody looks at it. */
export class Watch {
  readonly since: number = Date.now();
  /** The newest first. */
  readonly asks: RecentAsk[] = [];
  /** The states of its connections, as of the last look that read the store. */
  connectionRows: Map<string, string> = new Map();
  readonly #name = randomId();
  #commits = 0;

  get revision(): string {
    return `${this.#name}.${this.#commits}`;
  }

  changed(): void {
    this.#commits++;
  }

  add(ask: RecentAsk): void {
    if (this.asks.unshift(ask) > MAX_ASKS) this.asks.pop();
  }

  /** Payloads are left out: unlike the state, they may hold a password. */
  record(
    ask: Pick<Ask, "asktype" | "from"> & { caller: unknown },
    kind: string,
    reply: Promise<ActorResult>,
  ): void {
    const began = performance.now();
    const entry: RecentAsk = {
      at: Date.now(),
      kind,
      name: clip(ask.asktype),
      caller: identityOf(ask.caller),
      from: ask.from,
    };
    this.add(entry);
    reply.then(([data, error]) => {
      entry.ms = Math.round((performance.now() - began) * 10) / 10;
      if (error) entry.error = faultOf(error);
      else if (data !== undefined) entry.result = previewOf(data);
    });
  }
}
