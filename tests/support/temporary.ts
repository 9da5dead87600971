import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Wraps a test so that it gets the path of a file in a folder that is removed afterwards. */
export function withFile(test) {
  return async () => {
    const folder = mkdtempSync(join(tmpdir(), "greenroom-"));
    try {
      await test(join(folder, "actors.db"));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  };
}
