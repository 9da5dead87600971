import { join } from "node:path";
import { after, before, describe } from "node:test";
import { rawContract } from "../../contracts/raw.ts";
import { programArgs } from "../../support/programs.ts";
import { startKillable } from "../../support/server_process.ts";
import { temporaryFolder } from "../../support/temporary.ts";

const SMALL_HEAP = {
  NODE_OPTIONS: "--max-old-space-size=128",
  DENO_V8_FLAGS: "--max-old-space-size=128",
  BUN_JSC_forceRAMSize: `${2 ** 27}`,
};

describe("raw handlers on a server", () => {
  let folder, server;
  before(async () => {
    folder = temporaryFolder();
    server = await startKillable(programArgs("raw_server", join(folder.path, "db")), SMALL_HEAP);
  });
  after(() => server.close().finally(folder.remove));
  rawContract(() => server);
});
