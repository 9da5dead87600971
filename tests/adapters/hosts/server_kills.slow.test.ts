import { describe, it } from "node:test";
import { connect } from "../../../bridge/client/connect.ts";
import { startServerProcess } from "../../support/server_process.ts";
import { assertExactThrough } from "../../support/tally.ts";
import { withFile } from "../../support/temporary.ts";

describe("connections", () => {
  it(
    "ten clients' totals are exact through 20 SIGKILLs of the server",
    withFile(async (path) => {
      const server = await startServerProcess(path);
      const clients = Array.from(
        { length: 10 },
        (_, index) =>
          connect(server.url, { token: `u${index}`, initialDelayMs: 10, maxDelayMs: 30 }),
      );
      try {
        await assertExactThrough(
          20,
          clients.map((client) => client.ref("tally", "k")),
          server.restart,
        );
      } finally {
        await Promise.all([server.close(), ...clients.map((client) => client.close())]);
      }
    }),
  );
});
