import { fileURLToPath } from "node:url";
import { startKillable } from "../../support/server_process.ts";
import { temporaryFolder } from "../../support/temporary.ts";

/** Runs a Worker of this folder on real workerd, with its data in a folder that goes when it is closed. */
export async function startWorkerd(name) {
  const folder = temporaryFolder();
  const workerd = await startKillable([
    fileURLToPath(new URL("workerd.ts", import.meta.url)),
    name,
    folder.path,
  ], { TMPDIR: folder.path });
  // One at a time, since an answer does not say which object it is about.
  let evicted = Promise.resolve();
  const evict = (name) => evicted = evicted.then(() => workerd.tell(name));
  return {
    ...workerd,
    evict,
    close: () => workerd.close().finally(folder.remove),
  };
}
