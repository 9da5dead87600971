import { getEnginePath } from "@rivetkit/engine-cli";
import { fileURLToPath } from "node:url";
import { startEngine } from "../../../examples/todo/rivet/engine.js";
import { inOneFile } from "../../support/programs.ts";
import { startKillable } from "../../support/server_process.ts";
import { temporaryFolder } from "../../support/temporary.ts";

export const secret = "only for tests, and long enough to pass";

/**
 * A real engine with no data, by default of one node. `runner()` starts a process of runner.ts that
 * has joined it.
 */
export async function startCluster(
  settings,
  start = (path) => startEngine(getEnginePath(), path, settings),
) {
  const folder = temporaryFolder();
  const engine = await start(folder.path);
  const { endpoint, token } = engine;
  const runners = [];
  return {
    engine,
    endpoint,
    token,
    /** runner.ts adds `options` to its own. */
    async runner(file = "runner.ts", options = {}) {
      const env = { RIVET_ENDPOINT: endpoint, RIVET_TOKEN: token, RIVET_LOG_LEVEL: "error" };
      const args = [
        inOneFile(fileURLToPath(new URL(file, import.meta.url))),
        JSON.stringify(options),
      ];
      return runners[runners.push(await startKillable(args, env)) - 1];
    },
    close: () =>
      Promise.all([...runners.map((runner) => runner.close()), engine.stop()])
        .finally(folder.remove),
  };
}
