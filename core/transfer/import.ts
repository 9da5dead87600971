// An import has four phases, and each is over for all actors before the next begins:
//
// 1. stage: the file is read and checked. Nothing that exists is changed.
// 2. install: each actor is written, and held.
// 3. open: the holds end. Nothing wakes by itself yet, since it might ask one that is still held.
// 4. start: the actors get their wake times.
//
// From the third on, actors may run, so an import that is run again writes none of them again.
import { expect } from "../base/options.ts";
import { randomId } from "../base/random_id.ts";
import { type ActorResult, failure, messageOf } from "../base/result.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";
import { writeChanges } from "../durable/commit/write.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { movedTypes, movingTypes, readMovedTypes } from "../durable/host/moved_types.ts";
import { parseDurableId } from "../durable/key.ts";
import { forEach, TaskPool } from "./task_pool.ts";
import { isActorEntry } from "./entries.ts";
import { serveTransfers } from "./host/serve.ts";
import { expectOptions, isLocal } from "./hosts.ts";
import { BadLine, type Line, linesOf } from "./lines.ts";
import { call, type Receipt, StepFailure } from "./requests.ts";
import { StagedActors } from "./staged_actors.ts";
import { Upload } from "./upload.ts";

/** If an import is killed before its last phase, stored work starts by itself after this. */
const MIN_START_DELAY_MS = 600_000;

/** Options of `importActors`. */
export interface ImportOptions {
  /** Replaces the actors that exist already, in place of skipping them. */
  overwrite?: boolean | undefined;
}

/** What `importActors` gives. What remains of an erased actor counts as an actor. */
export interface ImportCounts {
  /** How many actors this call has brought in. */
  imported: number;
  /** How many were left as they are: they exist, or this file has brought them in before. */
  skipped: number;
}

/** Lets a store whose actors have been moved away create actors again. */
async function reopen(host: LocalHost): Promise<void> {
  await host.committer.claim();
  const wasMoved = (await readMovedTypes(host)).length;
  const error = wasMoved && await writeChanges(host.committer, [movingTypes([])]);
  if (error) throw new StepFailure(error.errcode, error.errmsg);
  movedTypes.set(host, []);
}

class Import {
  /** Cleared once the host's actors may have been changed. */
  harmless = true;
  readonly #host: DurableHost;
  readonly #run = randomId();
  readonly #began = Date.now();
  #overwrite: boolean;
  #file = "";
  #staged: StagedActors | undefined;
  #first: string | undefined;
  /** How far an earlier run has come. */
  #earlier: Receipt | null = null;
  #total = 0;

  constructor(host: DurableHost, overwrite: boolean) {
    this.#host = host;
    this.#overwrite = overwrite;
  }

  async stage(lines: AsyncIterable<Line>): Promise<void> {
    const pool = new TaskPool();
    let upload: Upload | undefined;
    let [last, ended] = [0, false];
    const finish = async () => {
      const whole = upload;
      if (whole) await pool.add(() => this.#noteStaged(whole, whole.send()));
      upload = undefined;
    };
    try {
      for await (const line of lines) {
        const { fields, number } = line;
        if (ended) {
          throw new BadLine(number, "follows the end of the export. Import one file at a time.");
        }
        if (!last) {
          this.#file = fields.export as string;
          if (!/^[\w-]{1,64}$/.test(this.#file)) throw new BadLine(number, "has no valid id.");
          this.#staged = new StagedActors(this.#host, this.#file);
        } else if (isActorEntry(fields)) {
          await finish();
          upload = await this.#begin(line);
        } else if ("end" in fields) {
          await finish();
          if (fields.end !== this.#total) {
            throw new BadLine(number, `counts ${fields.end} actors, and there are ${this.#total}.`);
          }
          ended = true;
        } else {
          if (!upload) throw new BadLine(number, "belongs to no actor.");
          upload.add(line);
          if (upload.isFull) await upload.send();
        }
        last = number;
      }
      if (!ended) throw new BadLine(last + 1, `is missing: the file is ${last ? "cut" : "empty"}.`);
    } finally {
      if (upload?.begun) await this.#staged!.add(upload.entry).catch(() => {});
      await pool.finish();
    }
  }

  /** What this cannot reach is out of sight, and is replaced when the import is run again. */
  async discard(): Promise<void> {
    const run = this.#run;
    await forEach(
      this.#staged?.entries(true) ?? [],
      ({ actor }) => call(this.#host, actor, "discard", { run }),
    ).catch(() => {});
  }

  async complete(): Promise<ImportCounts> {
    const [host, staged, run, file] = [this.#host, this.#staged!, this.#run, this.#file];
    let imported = 0;
    if (this.#earlier === "done") return { imported, skipped: this.#total };
    if (!this.#total) {
      if (isLocal(host)) await reopen(host);
      return { imported, skipped: 0 };
    }
    this.harmless = false;
    const resumes = this.#earlier === "releasing";
    if (!resumes) {
      if (this.#overwrite) await this.#receipt("overwriting");
      await forEach(staged.entries(), async ({ actor, wakeAt }) => {
        if (await call(host, actor, "install", { run, wakeAt })) imported++;
      });
      if (isLocal(host)) await reopen(host);
      await this.#receipt("releasing");
    }
    const delayMs = Math.max(MIN_START_DELAY_MS, 2 * (Date.now() - this.#began));
    await forEach(staged.entries(), async ({ actor }) => {
      if (await call(host, actor, "open", { file, delayMs }) && resumes) imported++;
    });
    await forEach(staged.entries(true), async ({ actor, wakeAt }) => {
      if (wakeAt !== undefined) await call(host, actor, "start", { wakeAt });
    });
    const skipped = this.#total - imported;
    // Whoever has had actors skipped may erase those, and run it again to get the file's.
    await this.#receipt(skipped && !resumes ? null : "done");
    return { imported, skipped };
  }

  async #begin({ fields, number }: Line): Promise<Upload> {
    const { actor, wakeAt, retired } = fields as unknown as Upload["entry"];
    const unknown = this.#host.unknown(actor);
    if (unknown && !(retired && parseDurableId(actor))) {
      throw new BadLine(number, `has an actor that this host cannot run: ${unknown.errmsg}`);
    }
    if (!this.#total++) {
      this.#first = actor;
      const earlier = await this.#receipt();
      this.#overwrite ||= earlier === "overwriting";
      this.#earlier = earlier === "releasing" || !this.#overwrite ? earlier : null;
    }
    const arrival = this.#earlier ? undefined : { file: this.#file, overwrite: this.#overwrite };
    return new Upload(this.#host, { actor, wakeAt }, this.#run, arrival);
  }

  /** One whose sending has failed may be staged all the same, and is then to be discarded. */
  async #noteStaged({ entry }: Upload, sending: Promise<boolean>): Promise<void> {
    if (await sending.catch(() => true) || this.#earlier === "releasing") {
      await this.#staged!.add(entry);
    }
    await sending;
  }

  async #receipt(text?: Receipt | null): Promise<Receipt | null> {
    const fields = { name: `receipt ${this.#file}`, ...text !== undefined && { text } };
    return await call(this.#host, this.#first!, "note", fields) as Receipt | null;
  }
}

/** It never rejects. */
export async function importInto(
  host: DurableHost,
  stream: ReadableStream<Uint8Array>,
  options: ImportOptions = {},
): Promise<ActorResult<ImportCounts>> {
  try {
    expectOptions(options, "importActors", "overwrite");
    const { overwrite = false } = options;
    expect(typeof overwrite === "boolean", "overwrite", "true or false", overwrite);
    const wanted = "a ReadableStream of bytes, such as blob.stream() or Readable.toWeb(file)";
    expect(typeof stream?.getReader === "function", "The stream", wanted, stream);
    if (isLocal(host)) {
      const { store } = host.committer;
      expect(
        store.readRange && store.readKeys,
        "The store",
        "one with readRange() and readKeys()",
        store,
      );
      serveTransfers(host);
    }
  } catch (error) {
    return failure("BAD_REQUEST", messageOf(error));
  }
  const run = new Import(host, !!options.overwrite);
  try {
    await run.stage(linesOf(stream));
    return [await run.complete(), null];
  } catch (error) {
    if (run.harmless) await run.discard();
    const fate = run.harmless
      ? "Nothing was imported."
      : "The import is not complete: run it again.";
    const message = `${messageOf(error).replace(/\.?$/, ".")} ${fate}`;
    if (error instanceof BadLine) return failure("BAD_REQUEST", message, { line: error.line });
    // The code of a refusal would say that nothing has happened.
    const code = error instanceof StepFailure && run.harmless ? error.errcode : "INTERRUPTED";
    return failure(code, message);
  }
}
