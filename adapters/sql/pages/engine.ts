// SQL on any store. SQLite works on a copy in a file, and the pages that it changes are committed as
// rows of the actor's data. So they are one commit with the state, and are fenced, backed up and erased
// as all rows are. No statement is run again after a kill.
import { randomId } from "../../../core/base/random_id.ts";
import { newSpace } from "../../../core/collection/stored_index.ts";
import type { DataHost } from "../../../core/data/source.ts";
import { awakeFolder, keptCopy } from "../../stores/sql_folder.ts";
import type { Engine, SealedPart } from "../engine.ts";
import type { Query, Result } from "../values.ts";
import { keep, pageKey, type Pages, rebuild, takeKept } from "./copies.ts";
import type { Platform } from "./platform.ts";
import { Pool, type Pooled } from "./pool.ts";
import { WorkingFile } from "./working_file.ts";

const FORMAT = 1;

const pools = /* @__PURE__ */ new WeakMap<object, Pool>();

function pagesIn(name: string, stored: unknown): Pages {
  if (stored === undefined) return { space: newSpace(), pages: 0, revision: "" };
  const { format, space, pages, revision } = Object(stored) as Pages & { format: unknown };
  const valid = typeof space === "string" && Number.isInteger(pages) &&
    typeof revision === "string";
  if (format === FORMAT && valid) return { space, pages, revision };
  throw new Error(
    `data.${name} is not stored as pages of format ${FORMAT}, which this host reads.`,
  );
}

export class PageEngine implements Engine, Pooled {
  readonly shared = false;
  depth = 0;
  readonly #host: DataHost;
  readonly #platform: Platform;
  readonly #pool: Pool;
  readonly #folder: string | undefined;
  readonly #id = randomId();
  readonly #path: string;
  #stored: Pages;
  #total: number;
  #seals = 0;
  /** By number, the pages that have changed since the last seal. */
  #changed = new Map<number, string>();
  #file: WorkingFile | undefined;
  #inTransaction = false;
  /** Whether the transaction holds more than savepoints. */
  #written = false;
  /** Set if closing the connection, for another actor's sake, has failed. */
  #lost: { readonly cause: unknown } | undefined;

  constructor(name: string, host: DataHost, platform: Platform, folder: string | undefined) {
    this.#host = host;
    this.#platform = platform;
    this.#folder = folder;
    this.#stored = pagesIn(name, host.stored);
    this.#total = this.#stored.pages;
    this.#path = `${folder ? awakeFolder(folder) : platform.tmpdir()}/greenroom-${this.#id}`;
    pools.set(host.store, this.#pool = pools.get(host.store) ?? new Pool());
  }

  async load(): Promise<void> {
    const [platform, folder, path, host] = [this.#platform, this.#folder, this.#path, this.#host];
    const { files } = platform;
    if (folder) files.mkdirSync(awakeFolder(folder), { recursive: true, mode: 0o700 });
    files.closeSync(files.openSync(path, "wx", 0o600));
    if (!this.#total) return;
    if (folder && takeKept(platform, keptCopy(folder, host.actor), path, this.#stored)) return;
    await rebuild(platform, path, host, this.#stored);
  }

  wake(): Promise<void> | void {
    if (this.#lost) throw this.#lost.cause;
    if (this.#file) return this.#pool.use(this);
    const admitted = this.#pool.admit();
    return admitted ? admitted.then(() => this.#connect()) : this.#connect();
  }

  rest(): void {
    if (this.#file) this.#pool.rest(this);
  }

  async migrate(work: () => Promise<void>): Promise<void> {
    const file = this.#file!;
    file.pragma("foreign_keys = OFF");
    // If it fails, the copy is thrown away.
    this.write();
    await work();
    this.#commit();
    file.pragma("foreign_keys = ON");
  }

  /** For an import. It lasts as long as the connection. */
  openShadowTables(): void {
    this.#file!.openShadowTables();
  }

  write(): void {
    this.#begin();
    this.#written = true;
  }

  run(query: Query): Result {
    return this.#file!.run(query);
  }

  save(): void {
    this.#begin();
    this.#file!.control("SAVEPOINT step");
    this.depth++;
  }

  keep(): void {
    this.#file!.control("RELEASE step");
    if (!--this.depth) this.#written = true;
  }

  undo(): void {
    this.#file!.control("ROLLBACK TO step");
    this.#file!.control("RELEASE step");
    this.depth--;
  }

  reserve(): Promise<() => void> {
    // So that a seal has no need to touch the transaction that follows.
    this.#safely(() => this.#commit());
    return this.#pool.reserve();
  }

  seal(): SealedPart {
    if (this.#lost) throw this.#lost.cause;
    if (this.#written) this.#commit();
    const { space } = this.#stored;
    const rows = [...this.#changed].map(([page, text]) => [pageKey(space, page), text] as const);
    this.#changed = new Map();
    this.#stored = { space, pages: this.#total, revision: `${this.#id}.${++this.#seals}` };
    const content = { format: FORMAT, ...this.#stored };
    return { rows, record: { spaces: [space], empty: false, content } };
  }

  disconnect(): void {
    const file = this.#file;
    if (!file) return;
    this.#safely(() => this.#commit());
    this.#safely(() => file.close());
    this.#file = undefined;
    this.#pool.left(this);
  }

  close(whole: boolean): void {
    const [platform, folder, path] = [this.#platform, this.#folder, this.#path];
    this.disconnect();
    try {
      if (whole && folder && !this.#lost && !this.#changed.size) {
        keep(platform, path, keptCopy(folder, this.#host.actor), this.#stored);
      }
    } finally {
      for (const file of [path, `${path}-wal`]) platform.files.rmSync(file, { force: true });
    }
  }

  #connect(): void {
    try {
      // SQLite would start an empty database in its place.
      if (!this.#platform.files.existsSync(this.#path)) throw new Error(`"${this.#path}" is gone.`);
      this.#file = new WorkingFile(this.#platform, this.#path);
    } catch (error) {
      this.#pool.left(this);
      throw error;
    }
  }

  #begin(): void {
    if (!this.#inTransaction) this.#file!.control("BEGIN");
    this.#inTransaction = true;
  }

  /** In the copy alone. */
  #commit(): void {
    if (!this.#inTransaction) return;
    while (this.depth) this.undo();
    this.#inTransaction = this.#written = false;
    this.#total = this.#file!.commit(this.#changed) ?? this.#total;
  }

  #safely(step: () => void): void {
    try {
      step();
    } catch (cause) {
      this.#lost ??= { cause };
    }
  }
}
