import { once } from "node:events";
import { createInterface } from "node:readline";
import { describe, it } from "node:test";
import { connectTo } from "../../support/durable.ts";
import { startProgram } from "../../support/programs.ts";
import { assertExactThrough } from "../../support/tally.ts";
import { withFile } from "../../support/temporary.ts";

describe("sqliteStore", () => {
  it(
    "loses no acknowledged ask and applies none twice, through 50 SIGKILLs under load",
    withFile(async (path) => {
      let child, listener;
      function restart() {
        child = startProgram("sqlite_host", path);
        child.stdin.on("error", () => {});
        // A line that the kill cut short is a message that never arrived.
        createInterface({ input: child.stdout }).on(
          "line",
          (line) => line.endsWith(']"') && listener.message(JSON.parse(line)),
        );
      }
      restart();
      const client = connectTo({
        listen: (given) => listener = given,
        send: (message) => child.stdin.write(`${JSON.stringify(message)}\n`),
        close() {},
      });
      try {
        await assertExactThrough(50, Array(16).fill(client.ref()), async () => {
          child.kill("SIGKILL");
          await once(child, "close");
          restart();
        });
      } finally {
        client.close();
        child.kill("SIGKILL");
        await once(child, "close");
      }
    }),
  );
});
