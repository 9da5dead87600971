// The copy of a database that SQLite works on: made from the store's rows as the actor wakes, and
// removed as it sleeps. A large one is kept beside a `sqliteStore`, with its revision added at the
// end, so that the next wake need not read all of it.
import { type DataHost, END } from "../../../core/data/source.ts";
import type { Platform } from "./platform.ts";
import { PAGE_BYTES } from "./working_file.ts";

/** A smaller database is made anew in less time than a sync takes. */
const KEPT_FROM_PAGES = 256;

const PAGES_AT_ONCE = 2_000;

/** How many of those reads pass before the event loop gets a turn. */
const READS_AT_ONCE = 4;

/** What the record of a database says of its pages. */
export interface Pages {
  /** What their keys start with. */
  readonly space: string;
  readonly pages: number;
  /** Another in each commit, even after a backup has been restored. */
  readonly revision: string;
}

/** They sort as the numbers do. */
export function pageKey(space: string, page: number): string {
  return space + page.toString(16).padStart(8, "0");
}

function withFile<Value>({ files }: Platform, path: string, use: (file: number) => Value): Value {
  const file = files.openSync(path, "r+");
  try {
    return use(file);
  } finally {
    files.closeSync(file);
  }
}

function write({ files }: Platform, file: number, bytes: Uint8Array, at: number): void {
  for (let done = 0; done < bytes.length;) {
    done += files.writeSync(file, bytes, done, bytes.length - done, at + done);
  }
}

/** Writes the stored pages to the empty file at `path`. */
export async function rebuild(
  platform: Platform,
  path: string,
  host: DataHost,
  { space, pages }: Pages,
): Promise<void> {
  const { setImmediate } = globalThis as { setImmediate?(callback: unknown): unknown };
  for (let first = 1, reads = 1; first <= pages; first += PAGES_AT_ONCE, reads++) {
    const count = Math.min(PAGES_AT_ONCE, pages + 1 - first);
    const range = {
      from: pageKey(space, first),
      to: pageKey(space, first + count - 1) + END,
      limit: count,
    };
    const rows = await host.read((rows) => rows.range(range));
    // A page that SQLite has freed before it was ever written has no row.
    const bytes = new Uint8Array(count * PAGE_BYTES);
    for (const [key, text] of rows) {
      const page = platform.Buffer.from(text, "base64");
      if (page.length !== PAGE_BYTES) throw new Error(`The stored page ${key} cannot be read.`);
      bytes.set(page, (parseInt(key.slice(space.length), 16) - first) * PAGE_BYTES);
    }
    withFile(platform, path, (file) => write(platform, file, bytes, (first - 1) * PAGE_BYTES));
    if (setImmediate && reads % READS_AT_ONCE === 0) await new Promise(setImmediate);
  }
}

/** Moves the copy at `kept` to `path`, if there is one of this revision. Any other is removed. */
export function takeKept(
  platform: Platform,
  kept: string,
  path: string,
  { pages, revision }: Pages,
): boolean {
  const { files, Buffer } = platform;
  if (!files.existsSync(kept)) return false;
  files.renameSync(kept, path);
  return withFile(platform, path, (file) => {
    const [size, mark] = [pages * PAGE_BYTES, Buffer.allocUnsafe(revision.length + 1)];
    const length = files.readSync(file, mark, 0, mark.length, size);
    const current = mark.toString("latin1", 0, length) === revision;
    // Before any change, since a power cut could undo the move.
    files.ftruncateSync(file, current ? size : 0);
    files.fsyncSync(file);
    return current;
  });
}

/** Moves the closed copy at `path` to `kept`, if it is worth keeping. */
export function keep(
  platform: Platform,
  path: string,
  kept: string,
  { pages, revision }: Pages,
): void {
  const { files, Buffer } = platform;
  // A log that is left holds pages that the file lacks.
  if (pages < KEPT_FROM_PAGES || files.existsSync(`${path}-wal`)) return;
  withFile(platform, path, (file) => {
    // So the revision is never there without all that comes before it.
    files.fsyncSync(file);
    write(platform, file, Buffer.from(revision), pages * PAGE_BYTES);
  });
  files.renameSync(path, kept);
}
