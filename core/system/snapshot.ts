import { decode } from "../values/decode.ts";
import { encode, type EncodeHooks } from "../values/encode.ts";
import { reportingLosses } from "../values/losses.ts";
import { logError } from "../base/report.ts";
import { expect } from "../base/options.ts";
import type { ActorSnapshot } from "../base/types.ts";

/** Pages are cached, so the code that reads one may be newer than the code that wrote it. */
const FORMAT = 1;

/**
 * A snapshot as JSON that is safe between `<script>` tags, whatever its values hold. It keeps
 * dates, maps and the like. Throws, with the path, for a value that cannot be encoded.
 */
export function serializeSnapshot(snapshot: ActorSnapshot): string {
  return snapshotText(snapshot, reportingLosses(serializeSnapshot, logError));
}

export function snapshotText(snapshot: ActorSnapshot, hooks: EncodeHooks): string {
  return JSON.stringify({ greenroom: FORMAT, actors: encode(snapshot, "snapshot", hooks) }).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Reads what `serializeSnapshot` wrote. */
export function parseSnapshot(text: string): ActorSnapshot {
  const { greenroom, actors } = JSON.parse(text) ?? {};
  expect(
    greenroom === FORMAT,
    "The snapshot's format",
    `${FORMAT}, from serializeSnapshot()`,
    greenroom,
  );
  return decode(actors) as ActorSnapshot;
}
