// Both sides are builds, since the build shortens names, and one of those could be stored or sent.
import { describe } from "node:test";
import { root } from "../../../scripts/project.mjs";
import { RELEASES } from "../releases.ts";
import { importFrom } from "./library.js";
import { packedRelease } from "./packed.ts";

const ENTRIES = [".", "./durable", "./sqlite", "./client", "./bridge", "./bridge/websocket"];

export const current = { name: "this code", folder: root, ...await importFrom(root, ...ENTRIES) };

export const releases = [];
for (const [version, commit] of Object.entries(RELEASES)) {
  const packed = await packedRelease(version, commit);
  const exports = await importFrom(packed.folder, ...ENTRIES);
  releases.push({ name: `release ${version}`, ...packed, ...exports });
}

/** A group of tests for each release and this code, and another with the two swapped. */
export function describeBothWays(title, tests) {
  for (const release of releases) {
    for (const [one, other] of [[release, current], [current, release]]) {
      describe(title(one.name, other.name), () => tests(one, other));
    }
  }
}
