import { it } from "node:test";
import { assertRowsSurvive } from "../../contracts/sql_kills.ts";
import { programArgs } from "../../support/programs.ts";
import { startKillable } from "../../support/server_process.ts";
import { withFile } from "../../support/temporary.ts";

it(
  "rows, a counter and messages agree through 6 SIGKILLs of the server",
  withFile(async (path) => {
    const server = await startKillable(programArgs("sql_server", path));
    try {
      await assertRowsSurvive(6, server.url, server.restart);
    } finally {
      await server.close();
    }
  }),
);
