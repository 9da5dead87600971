// Hosts a durable actor on a SQLite file, with a line of standard input or output for each message.
import process from "node:process";
import { createInterface } from "node:readline";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { serveOn } from "../support/durable.ts";
import { saveCompileCache } from "../support/programs.ts";
import { Tally } from "../support/tally.ts";

saveCompileCache();
const lines = createInterface({ input: process.stdin }).on("close", () => process.exit());
await serveOn(
  {
    listen: (listener) => void lines.on("line", (line) => listener.message(JSON.parse(line))),
    send: (message) => void process.stdout.write(`${JSON.stringify(message)}\n`),
    close() {},
  },
  Tally,
  sqliteStore(process.argv[2]),
);
