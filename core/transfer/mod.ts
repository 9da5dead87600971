/**
 * Copies or moves durable actors between hosts, as a stream of JSON lines.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 * import { exportActors, importActors } from "@greenroom/actors/transfer";
 *
 * const Note = defineActor({ state: () => ({ text: "" }), asks: { write: (c, text: string) => c.set({ text }) } });
 * await using old = durableActors({ actors: { note: Note }, store: memoryStore() });
 * await using next = durableActors({ actors: { note: Note }, store: memoryStore() });
 * await old.ref("note", "shopping").ask("write", "Ferns");
 *
 * const result = await importActors(next, exportActors(old, { move: true }));
 * assert.deepEqual(result, [{ imported: 1, skipped: 0 }, null]);
 * ```
 *
 * @module
 */
import type { ActorResult } from "../base/result.ts";
import { hostBehind } from "../durable/in_process.ts";
import type { HostedActors } from "../durable/ref.ts";
import { exportFrom, type ExportOptions } from "./export.ts";
import { type ImportCounts, importInto, type ImportOptions } from "./import.ts";

export type { ExportOptions, ImportCounts, ImportOptions };

/**
 * All that the host's actors have stored, as it stood at one moment. It begins when the stream is first
 * read, and a failure errors the stream. On a cluster the actors refuse asks until it has ended.
 */
export function exportActors<Actors>(
  host: HostedActors<Actors>,
  options?: ExportOptions,
): ReadableStream<Uint8Array> {
  return exportFrom(hostBehind(host), options);
}

/**
 * Brings in the actors of an export. None starts before all have arrived, and a file that is cut or
 * damaged changes nothing. After a failure or a kill, run it again.
 */
export function importActors<Actors>(
  host: HostedActors<Actors>,
  stream: ReadableStream<Uint8Array>,
  options?: ImportOptions,
): Promise<ActorResult<ImportCounts>> {
  return importInto(hostBehind(host), stream, options);
}
