import { expect, expectNames } from "../base/options.ts";
import { randomId } from "../base/random_id.ts";
import { messageOf } from "../base/result.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";
import { type End, FORMAT, type Header } from "./entries.ts";
import { exportCluster } from "./export_cluster.ts";
import { exportStore } from "./export_store.ts";
import { expectOptions, isLocal, typesOf } from "./hosts.ts";
import { Checksum } from "./lines.ts";

const CHUNK_CHARACTERS = 64_000;

/** Options of `exportActors`. */
export interface ExportOptions {
  /** Only the actors of these types. Default: all. */
  types?: readonly string[] | undefined;
  /** The actors never run here again, so that the file has their last change. A server's host is closed for it. */
  move?: boolean | undefined;
}

async function* fileOf(
  file: string,
  lines: AsyncGenerator<string, number>,
): AsyncGenerator<string> {
  try {
    const header: Header = { greenroom: FORMAT, export: file, at: new Date().toISOString() };
    yield JSON.stringify(header);
    yield JSON.stringify({ end: yield* lines } satisfies End);
  } catch (cause) {
    throw new Error(`The export has failed. ${messageOf(cause)}`, { cause });
  }
}

/** Nothing happens until the stream is read. Throws if the options make no sense. */
export function exportFrom(
  host: DurableHost,
  options: ExportOptions = {},
): ReadableStream<Uint8Array> {
  expectOptions(options, "exportActors", "types", "move");
  const [{ types, move = false }, known] = [options, typesOf(host)];
  expect(typeof move === "boolean", "move", "true or false", move);
  if (types !== undefined) expectNames(types, "types");
  for (const type of types ?? []) {
    expect(known.includes(type), "Each of types", `one of ${known.join(", ")}`, type);
  }
  if (isLocal(host) && !host.committer.store.snapshot) {
    throw new TypeError(
      "exportActors needs a store with snapshot(), as memoryStore() and sqliteStore() have, or a Cloudflare or Rivet host.",
    );
  }
  const plan = { file: randomId(), types: types && [...new Set(types)], move };
  const lines = fileOf(
    plan.file,
    isLocal(host) ? exportStore(host, plan) : exportCluster(host, plan, plan.types ?? known),
  );
  const [checksum, encoder] = [new Checksum(), new TextEncoder()];
  let cancelled = false;
  return new ReadableStream({
    async pull(controller) {
      let [chunk, done] = ["", false];
      while (!done && !cancelled && chunk.length < CHUNK_CHARACTERS) {
        const next = await lines.next();
        if (next.done) done = true;
        else chunk += checksum.line(next.value);
      }
      if (cancelled) return;
      if (chunk) controller.enqueue(encoder.encode(chunk));
      if (done) controller.close();
    },
    async cancel() {
      cancelled = true;
      await lines.return(undefined);
    },
  }, { highWaterMark: 0 });
}
