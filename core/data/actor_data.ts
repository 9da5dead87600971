import { INTERNALS } from "../base/internals.ts";
import type { EncodeHooks } from "../values/encode.ts";
import { put } from "../values/json.ts";
import { reportingLosses } from "../values/losses.ts";
import { type Reads, Watch } from "./reads.ts";
import type { DataHost, DataPart, OpenSource, PendingWrites, Source } from "./source.ts";

/** What goes under `data` in a definition, such as the result of `collection()`. */
export interface DataSource<View = unknown> {
  /** Carries the type for inference; absent at run time. */
  readonly "~view"?: View;
  /** @internal */
  readonly [INTERNALS]: (instance: DataOwner, name: string) => void;
}

/** An instance, as its data sees it. */
export interface DataOwner {
  data?: ActorData;
  readonly persister?: unknown;
  readonly address: { report(error: unknown, source: string): void } | undefined;
  whenAttached(action: () => void): void;
  crash(reason: unknown): void;
}

/** What `c.data` is. */
export type Views = Readonly<Record<string, unknown>>;

/** The way in for a source's entry. It brings this file with it, so other bundles lack it. */
export function dataSource<View>(source: Source<View>): DataSource<View> {
  return {
    [INTERNALS]: (instance, name) =>
      void (instance.data ??= new ActorData(instance)).sources.set(name, source),
  };
}

function viewsOf<Item>(items: Map<string, Item>, viewOf: (item: Item) => unknown): Views {
  const views = {};
  for (const [name, item] of items) put(views, name, viewOf(item));
  return Object.freeze(views);
}

/** The sources of one instance. */
export class ActorData {
  readonly sources: Map<string, Source> = new Map();
  readonly watch: Watch = new Watch();
  views: Views = {};
  readonly #instance: DataOwner;
  readonly #open = new Map<string, OpenSource>();
  #replaced: ActorData | undefined;

  constructor(instance: DataOwner) {
    this.#instance = instance;
    instance.whenAttached(() => {
      try {
        // A durable host has opened them by now.
        if (!this.#open.size) this.#openInMemory();
      } catch (error) {
        instance.crash(error);
      }
    });
  }

  /** For a durable host. Returns the parts, by name. */
  open(
    losses: EncodeHooks,
    hostOf: (name: string, kind: string) => DataHost,
  ): Map<string, DataPart> {
    const parts = new Map<string, DataPart>();
    for (const [name, source] of this.sources) {
      const open = source.open({
        name,
        watch: this.watch,
        losses,
        host: hostOf(name, source.kind),
      });
      this.#open.set(name, open);
      parts.set(name, open.part!);
    }
    this.views = viewsOf(this.#open, ({ view }) => view);
    return parts;
  }

  /** The instance takes over the state of another, and so its data too. */
  follow(origin: unknown): void {
    this.#replaced = (origin as Partial<DataOwner> | undefined)?.data ?? this.#replaced;
  }

  /** Views in which a write throws, and whose reads are added to `reads`. */
  reading(reads: Reads): Views {
    return viewsOf(this.#open, (source) => source.reading(reads));
  }

  /** For one run of an atomic handler. See `OpenSource`. */
  begin(late: (write: () => void) => void): PendingData {
    return new PendingData(
      new Map([...this.#open].map(([name, open]) => [name, open.begin(late)])),
    );
  }

  #openInMemory(): void {
    const instance = this.#instance;
    if (instance.persister) {
      throw new Error(
        "persist keeps the state alone, so a reload would lose what is in data. Keep those values in the state, or make this a durable actor, as shareAcrossTabs() does in a page.",
      );
    }
    const losses = reportingLosses(this, (loss) => instance.address?.report(loss, "handler"));
    const old = this.#replaced;
    this.#replaced = undefined;
    for (const [name, source] of this.sources) {
      const replaces = old?.sources.get(name)?.kind === source.kind
        ? old.#open.get(name)
        : undefined;
      this.#open.set(name, source.open({ name, watch: this.watch, losses, replaces }));
    }
    this.views = viewsOf(this.#open, ({ view }) => view);
  }
}

/** `PendingWrites`, for all of an instance's sources. */
export class PendingData {
  readonly views: Views;
  readonly #pending: Map<string, PendingWrites>;

  constructor(pending: Map<string, PendingWrites>) {
    this.#pending = pending;
    this.views = viewsOf(pending, ({ view }) => view);
  }

  get writes(): number {
    return [...this.#pending.values()].reduce((sum, { writes }) => sum + writes, 0);
  }

  /** Names a source in which the run has been overtaken. */
  get conflict(): string | undefined {
    for (const [name, { overtaken }] of this.#pending) if (overtaken) return `data.${name}`;
    return undefined;
  }

  get failure(): Error | undefined {
    for (const { failure } of this.#pending.values()) if (failure) return failure;
    return undefined;
  }

  end(): void {
    this.#pending.forEach((pending) => pending.end());
  }

  apply(): void {
    this.#pending.forEach((pending) => pending.apply());
  }
}
